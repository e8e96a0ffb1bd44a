#include "dka/base/base/fields.hpp"

#include "dka/base/base/bytes.hpp"

namespace dka {
namespace {

constexpr std::size_t length_size = 4;

}  // namespace

std::string pack(const Fields& fields) {
    std::size_t size = fields.size() * length_size;
    for (const std::string& field : fields) {
        size += field.size();
    }
    std::string packed;
    packed.reserve(size);
    for (const std::string& field : fields) {
        packed.append(big_endian(field.size(), length_size)).append(field);
    }
    return packed;
}

Fields unpack(std::string_view packed) {
    Fields fields;
    while (packed.size() >= length_size) {
        fields.emplace_back(packed.substr(length_size, from_big_endian(packed.substr(0, length_size))));
        packed.remove_prefix(length_size + fields.back().size());
    }
    return fields;
}

}  // namespace dka
