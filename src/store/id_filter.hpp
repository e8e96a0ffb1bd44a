#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "dka/base/base/bytes.hpp"

namespace dka::store {

// A Bloom filter of record ids, at two bytes each. An id is a keyed hash already, so its own bits choose a word and
// six bits in it. When the filter is full, about one absent id in 200 passes.
class IdFilter {
public:
    explicit IdFilter(std::size_t capacity) : words_(capacity / ids_per_word + 1) {}

    std::size_t capacity() const { return words_.size() * ids_per_word; }
    void add(std::string_view id) { words_[place_of(id)] |= bits_of(id); }
    bool may_hold(std::string_view id) const { return (words_[place_of(id)] & bits_of(id)) == bits_of(id); }

private:
    static constexpr std::size_t ids_per_word = 4;

    // The first half of an id is the same for all the keys of an address.
    std::size_t place_of(std::string_view id) const {
        return from_big_endian(id.substr(id.size() / 2, 8)) % words_.size();
    }

    static std::uint64_t bits_of(std::string_view id) {
        std::uint64_t bits = 0;
        for (const char byte : id.substr(id.size() - std::min<std::size_t>(id.size(), 6))) {
            bits |= std::uint64_t{1} << (byte & 63);
        }
        return bits;
    }

    std::vector<std::uint64_t> words_;
};

}  // namespace dka::store
