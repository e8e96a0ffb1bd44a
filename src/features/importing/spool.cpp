#include "dka/features/importing/spool.hpp"

#include <algorithm>

#include <fcntl.h>
#include <unistd.h>

#include "dka/base/base/bytes.hpp"

namespace dka::importing {
namespace {

constexpr std::size_t run_size = 8 * 1024 * 1024;
// Each run has a window in memory while it is read.
constexpr std::size_t run_window_size = 8 * 1024;
constexpr std::size_t longest_key = 1024;
// An item is the lengths of its key and its value, and then those two.
constexpr std::size_t length_size = 4;
constexpr std::size_t head_size = 2 * length_size;

std::string_view key_in(std::string_view item) {
    return item.substr(head_size, from_big_endian(item.substr(0, length_size)));
}

std::size_t value_size_in(std::string_view item) {
    return from_big_endian(item.substr(length_size, length_size));
}

}  // namespace

void Spool::add(std::string_view key, std::string_view value) {
    if (key.size() > longest_key) {
        throw std::length_error("a spool's key is too long");
    }
    rest_.append(big_endian(key.size(), length_size)).append(big_endian(value.size(), length_size));
    rest_.append(key).append(value);
    ++size_;
    if (rest_.size() >= run_size) {
        write_out();
    }
}

std::string Spool::sorted_rest() const {
    std::vector<std::string_view> items;
    for (std::string_view rest = rest_; !rest.empty(); rest.remove_prefix(items.back().size())) {
        items.push_back(rest.substr(0, head_size + key_in(rest).size() + value_size_in(rest)));
    }
    std::ranges::stable_sort(items, {}, key_in);
    std::string sorted;
    sorted.reserve(rest_.size());
    for (const std::string_view item : items) {
        sorted += item;
    }
    return sorted;
}

void Spool::write_out() {
    if (!file_) {
        std::string name = folder_ / "import.XXXXXX";
        file_ = Descriptor(::mkostemp(name.data(), O_CLOEXEC));
        require(file_ && ::unlink(name.c_str()) == 0);
    }
    require(write_all(file_, sorted_rest()));
    run_ends_.push_back((run_ends_.empty() ? 0 : run_ends_.back()) + std::ssize(rest_));
    rest_.clear();
}

void Spool::read_at(std::int64_t offset, std::size_t size, std::string& bytes) const {
    bytes.resize(size);
    require(std::cmp_equal(::pread(file_.get(), bytes.data(), size, offset), size));
}

void Spool::require(bool succeeded) const {
    if (!succeeded) {
        throw Failure("cannot keep a working copy of the records in {}: {}", folder_.string(), system_error_text());
    }
}

Spool::Cursor::Cursor(const Spool& spool) : spool_(spool) {
    for (const std::int64_t end : spool.run_ends_) {
        runs_.push_back({.window_end = runs_.empty() ? 0 : runs_.back().end, .end = end});
    }
    runs_.push_back({.window = spool.sorted_rest()});
    for (std::size_t index = 0; index < runs_.size(); ++index) {
        load_and_queue(index);
    }
}

void Spool::Cursor::load_and_queue(std::size_t index) {
    Run& run = runs_[index];
    const std::int64_t left_in_window = std::ssize(run.window) - static_cast<std::int64_t>(run.start);
    if (std::cmp_less(left_in_window, head_size + longest_key) && run.window_end < run.end) {
        const std::int64_t offset = run.window_end - left_in_window;
        spool_.read_at(offset, std::min<std::size_t>(run_window_size, run.end - offset), run.window);
        run.window_end = offset + std::ssize(run.window);
        run.start = 0;
    }
    if (run.start == run.window.size()) {
        return;
    }
    const std::string_view item = std::string_view(run.window).substr(run.start);
    run.key = key_in(item);
    run.value_start = run.start + head_size + run.key.size();
    run.value_size = value_size_in(item);
    heap_.push_back(index);
    std::ranges::push_heap(heap_, std::bind_front(&Cursor::comes_later, this));
}

bool Spool::Cursor::comes_later(std::size_t one, std::size_t other) const {
    return std::pair(runs_[one].key, one) > std::pair(runs_[other].key, other);
}

// A large value is read only in its turn, or every run would hold one.
std::string_view Spool::Cursor::value() {
    const Run& run = runs_[heap_.front()];
    if (run.value_start + run.value_size <= run.window.size()) {
        return std::string_view(run.window).substr(run.value_start, run.value_size);
    }
    const std::int64_t window_start = run.window_end - std::ssize(run.window);
    spool_.read_at(window_start + static_cast<std::int64_t>(run.value_start), run.value_size, large_value_);
    return large_value_;
}

void Spool::Cursor::advance() {
    std::ranges::pop_heap(heap_, std::bind_front(&Cursor::comes_later, this));
    const std::size_t index = heap_.back();
    heap_.pop_back();
    runs_[index].start = runs_[index].value_start + runs_[index].value_size;
    load_and_queue(index);
}

}  // namespace dka::importing
