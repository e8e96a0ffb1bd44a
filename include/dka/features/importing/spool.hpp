#pragma once

#include <string>
#include <vector>

#include "dka/base/base/files.hpp"

namespace dka::importing {

// Holds any number of items in a few megabytes of memory, and gives them back sorted by key. Those with equal keys keep
// their order. What does not fit goes into a file that has no name, as sorted runs that reading merges.
class Spool {
public:
    class Cursor;

    explicit Spool(Path folder) : folder_(std::move(folder)) {}

    void add(std::string_view key, std::string_view value);
    std::size_t size() const { return size_; }

private:
    std::string sorted_rest() const;
    void write_out();
    void read_at(std::int64_t offset, std::size_t size, std::string& bytes) const;
    void require(bool succeeded) const;

    Path folder_;
    Descriptor file_;
    std::vector<std::int64_t> run_ends_;
    std::string rest_;
    std::size_t size_ = 0;
};

// The spool must not change while it is read.
class Spool::Cursor {
public:
    explicit Cursor(const Spool& spool);

    bool has_item() const { return !heap_.empty(); }
    // These two are valid until the next item.
    std::string_view key() const { return runs_[heap_.front()].key; }
    std::string_view value();
    void advance();

private:
    // It has loaded at least the key of its next item.
    struct Run {
        std::string window;
        // This is where the next item starts in the window.
        std::size_t start = 0;
        // These are offsets in the file.
        std::int64_t window_end = 0;
        std::int64_t end = 0;
        std::string_view key;
        std::size_t value_start = 0;
        std::size_t value_size = 0;
    };

    void load_and_queue(std::size_t index);
    bool comes_later(std::size_t one, std::size_t other) const;

    const Spool& spool_;
    std::vector<Run> runs_;
    std::vector<std::size_t> heap_;
    std::string large_value_;
};

}  // namespace dka::importing
