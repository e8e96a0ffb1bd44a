#include "dka/store/reserve.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "dka/base/base/log.hpp"

namespace dka::store {
namespace {

constexpr std::uint64_t mib = 1024 * 1024;
constexpr std::uint64_t whole_reserve = 16 * mib;
constexpr std::uint64_t room_to_open = mib / 2;
// What is deleted is overwritten through the log, and the largest key has three more copies in the OpenPGP index.
constexpr std::uint64_t room_to_remove = 4 * mib;
constexpr std::uint64_t room_to_grow = 100 * mib;

std::uint64_t size_or_zero(const Path& file) {
    std::error_code is_absent;
    const std::uint64_t size = std::filesystem::file_size(file, is_absent);
    return is_absent ? 0 : size;
}

}  // namespace

struct Reserve::Sizes {
    std::uint64_t free = 0;
    std::uint64_t held = 0;
    std::uint64_t whole = 0;

    // The margin keeps the reserve from taking back what it has just freed for a removal.
    bool is_full() const { return free + held < whole + std::min(whole, room_to_remove); }
};

Reserve::Sizes Reserve::measure() const {
    std::error_code error;
    const auto space = std::filesystem::space(database_.parent_path(), error);
    // Some file systems do not tell, and those must not pass for full.
    if (error || space.capacity == 0) {
        return {.free = INT64_MAX};
    }
    return {space.available, size_or_zero(file()), is_needed_ ? std::min(whole_reserve, space.capacity / 8) : 0};
}

DiskStatus Reserve::status() const {
    const Sizes sizes = measure();
    // An erasure rewrites the database through a temporary file and the log.
    return {sizes.free, room_to_grow + (is_needed_ ? 2 * size_or_zero(database_) : 0), sizes.is_full()};
}

bool Reserve::replenish() const {
    const Sizes sizes = measure();
    if (!sizes.is_full() && sizes.held < sizes.whole) {
        const Descriptor opened(::open(file().c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600));
        errno = opened ? ::posix_fallocate(opened.get(), 0, static_cast<off_t>(sizes.whole)) : errno;
        static log::Throttle throttle;
        if (errno != 0 && throttle.allows()) {
            log::warning("cannot keep room for a full disk in {}: {}", file().string(), system_error_text());
        }
    }
    return !sizes.is_full();
}

void Reserve::make_room_to_open() const {
    make_room(room_to_open);
}

void Reserve::make_room_to_remove() const {
    make_room(room_to_remove);
}

void Reserve::make_room(std::uint64_t bytes) const {
    if (const Sizes sizes = measure(); sizes.free < bytes && sizes.held > 0) {
        // If this fails, so does the write that needs the room, and that names the cause.
        std::error_code ignored;
        std::filesystem::resize_file(file(), sizes.held - std::min(sizes.held, bytes - sizes.free), ignored);
    }
}

}  // namespace dka::store
