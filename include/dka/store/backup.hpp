#pragma once

#include <map>
#include <memory>
#include <string>

#include "dka/store/store.hpp"

// A backup is an SQLite database in the store's own format, whatever kind of store it came from, with one more table
// for files. So the store's migrations open old backups too.
namespace dka::store {

struct WorkingCopy;

// Contents by name.
using BackupFiles = std::map<std::string, std::string>;

// Gives `write` the store as it is at one moment, piece by piece, and returns the number of records. It needs room in
// `folder` meanwhile.
std::size_t write_backup(Store& store, BackupFiles files, const Path& folder,
                         const std::function<void(std::string_view)>& write);

// A backup on its way in.
class Backup {
public:
    // It is copied into `folder`, checked, and brought to the current format there.
    Backup(InputFile& source, const Path& folder);
    ~Backup();

    const BackupFiles& files() const { return files_; }
    // Whether the store may have published entries of its key log that it did not have.
    bool has_halted_log() const;
    Connection& connection() const;

private:
    std::unique_ptr<WorkingCopy> copy_;
    BackupFiles files_;
};

// Whether it is absent, or has never held a record.
bool is_unused(const Location& location);

struct Verification {
    std::size_t records = 0;
    std::vector<std::string> faults;

    void add(const Change& change);
};

std::string describe_forgery(const Change& change);

// Checks the database's own structures, and the seal of every record, member and block.
Verification verify(Store& store);

}  // namespace dka::store
