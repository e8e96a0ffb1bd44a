#pragma once

#include <cstdint>
#include <string_view>
#include <utility>

#include "dka/base/base/bytes.hpp"

namespace dka::keyfile {

// Reads binary fields in turn. Past the end it gives empty ones and remembers that, so a caller checks only once.
class Cursor {
public:
    explicit Cursor(std::string_view bytes) : rest_(bytes) {}

    std::string_view bytes(std::uint64_t count) {
        if (count > rest_.size()) {
            give_up();
            return {};
        }
        return std::exchange(rest_, rest_.substr(count)).substr(0, count);
    }

    std::uint32_t number(std::size_t width) { return static_cast<std::uint32_t>(from_big_endian(bytes(width))); }
    // A field with its length in front.
    std::string_view counted(std::size_t width) { return bytes(number(width)); }

    void give_up() {
        rest_ = {};
        is_sound_ = false;
    }

    std::string_view rest() const { return rest_; }
    bool has_more() const { return !rest_.empty(); }
    bool is_sound() const { return is_sound_; }

private:
    std::string_view rest_;
    bool is_sound_ = true;
};

}  // namespace dka::keyfile
