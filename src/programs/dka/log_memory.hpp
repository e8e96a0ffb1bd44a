#pragma once

#include "dka/base/base/files.hpp"
#include "own_entries.hpp"

namespace dka::cli {

// What the client keeps of a domain's key log between runs. Where it cannot write, it warns and goes on; a file that
// it cannot understand stops it, since forgetting would let a lie pass.
class LogMemory {
public:
    // `state_dir` is empty for the usual one.
    LogMemory(const std::string& state_dir, const Domain& domain);

    std::optional<tlog::LogKey> pin() const;
    void set_pin(const tlog::LogKey& key);
    Path pin_file() const { return folder_ / "log-key"; }

    // Each lock keeps other runs from the file that is named after it.
    Descriptor lock_checkpoint(const tlog::LogKey& key) { return lock(checkpoint_file(key)); }
    std::optional<tlog::Checkpoint> checkpoint(const tlog::LogKey& key) const;
    void keep(const tlog::LogKey& key, const tlog::Checkpoint& checkpoint);
    // Returns the folder, unless they could not be saved.
    std::optional<Path> save_evidence(const tlog::Checkpoint& kept, const tlog::Checkpoint& shown);

    Descriptor lock_entries(const Address& address) { return lock(entries_file(address)); }
    // Of an earlier log only the selectors are taken over; the rest is moved to a file of its own.
    OwnEntries entries_of(const Address& address, const tlog::LogKey& key);
    void keep(const Address& address, const OwnEntries& entries);

private:
    Path checkpoint_file(const tlog::LogKey& key) const;
    Path entries_file(const Address& address) const;
    Descriptor lock(const Path& file);
    // Returns whether it could.
    bool try_writing(const Path& file, const std::function<void()>& work);
    bool write(const Path& file, std::string_view text);

    // Empty if there is no home.
    Path folder_;
    bool has_warned_ = false;
};

}  // namespace dka::cli
