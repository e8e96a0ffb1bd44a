#pragma once

#include "dka/store/backup.hpp"

// How the state folder goes into a backup and comes out of one.
namespace dka::state {

// A place in state_dir for the database that is on its way in or out: the caller's own folder may be closed to the
// service's user. Whatever a killed command left there goes with the next one.
class Staging {
public:
    explicit Staging(const Path& state_dir);
    Staging(const Staging&) = delete;
    ~Staging();

    Path file() const { return folder_ / "backup.sqlite"; }

private:
    Path folder_;
    Descriptor lock_;
};

store::BackupFiles files_to_save(const Path& state_dir);
// Those that `init` made are moved aside, not lost. A certificate that is already here is likely the newer one.
void put_back(const store::BackupFiles& files, const Path& state_dir);

}  // namespace dka::state
