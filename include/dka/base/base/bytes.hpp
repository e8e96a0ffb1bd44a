#pragma once

#include <cstdint>
#include <string>
#include <string_view>

// Binary data lives in std::string; these carry it to and from C libraries and wire formats.
namespace dka {

inline const unsigned char* byte_data(std::string_view bytes) {
    return reinterpret_cast<const unsigned char*>(bytes.data());
}

inline unsigned char* byte_data(std::string& bytes) {
    return reinterpret_cast<unsigned char*>(bytes.data());
}

inline std::string_view as_text(const void* bytes, std::size_t size) {
    return {static_cast<const char*>(bytes), size};
}

inline std::string big_endian(std::uint64_t value, std::size_t width) {
    std::string bytes(width, '\0');
    for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte, value >>= 8) {
        *byte = static_cast<char>(value & 0xFF);
    }
    return bytes;
}

inline std::uint64_t from_big_endian(std::string_view bytes) {
    std::uint64_t value = 0;
    for (const char byte : bytes) {
        value = (value << 8) | static_cast<unsigned char>(byte);
    }
    return value;
}

}  // namespace dka
