#pragma once

#include "database.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/store/log.hpp"
#include "sealer.hpp"

// What reading and writing the log's tables must agree on.
namespace dka::store {

constexpr std::size_t tag_size = 8;

inline std::string head_context(std::uint64_t size) {
    return context_of("log head", big_endian(size, 8));
}

inline std::string opening_context(std::uint64_t position, std::string_view entry, std::string_view record_id) {
    return context_of("opening", pack({big_endian(position, 8), std::string(entry), std::string(record_id)}));
}

inline std::int64_t place_of(int level, std::uint64_t index) {
    return static_cast<std::int64_t>((static_cast<std::uint64_t>(level) << 56) + index);
}

inline std::string forerunner_id(std::string_view origin) {
    return crypto::sha256(origin).substr(0, 16);
}

}  // namespace dka::store
