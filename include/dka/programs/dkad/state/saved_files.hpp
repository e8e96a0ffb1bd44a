#pragma once

#include "dka/store/backup.hpp"

// How the state folder goes into a backup and comes out of one.
namespace dka::state {

store::BackupFiles files_to_save(const Path& state_dir);
// It replaces the seal key, and keeps no copy. A certificate that is already here is likely the newer one, and so is a
// DKIM key that the backup lacks, so those stay.
void put_back(const store::BackupFiles& files, const Path& state_dir);

// Removes the copies of the store and the secrets that an interrupted command, or version 0.2, has left behind.
void remove_stray_copies(const Path& state_dir);

}  // namespace dka::state
