#pragma once

#include "dka/base/base/files.hpp"

namespace dka::store {

struct DiskStatus {
    // The reserve is not counted as free.
    std::uint64_t free = 0;
    // With less, an erasure or a backup might not fit.
    std::uint64_t wanted = 0;
    // What is left is kept for removals, so nothing new may be stored.
    bool is_full = false;
};

// A file beside an SQLite database that only takes up room. When the disk is full, it is given up bit by bit, so that
// dkad can still start and remove a key. Any thread or process may use it.
class Reserve {
public:
    // A database that is elsewhere needs none, so its folder is only measured.
    Reserve(Path database, bool is_needed) : database_(std::move(database)), is_needed_(is_needed) {}

    DiskStatus status() const;
    // Makes the file whole unless the disk is full, and returns whether there is room for new data.
    bool replenish() const;
    // Each frees as much as that needs, as far as the reserve goes.
    void make_room_to_open() const;
    void make_room_to_remove() const;

private:
    struct Sizes;

    Sizes measure() const;
    void make_room(std::uint64_t bytes) const;
    Path file() const { return database_.parent_path() / "reserve"; }

    Path database_;
    bool is_needed_;
};

}  // namespace dka::store
