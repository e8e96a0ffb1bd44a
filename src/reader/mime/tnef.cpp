#include "dka/reader/mime/tnef.hpp"

#include <algorithm>

#include "dka/base/base/bytes.hpp"

namespace dka::mime {

bool is_tnef(std::string_view bytes) {
    return bytes.starts_with("\x78\x9F\x3E\x22");
}

// MS-OXTNEF 2.1.3.2 has a signature and a key, and then each attribute's level, id, length, data and checksum.
std::vector<std::string_view> files_in_tnef(std::string_view bytes) {
    constexpr std::size_t preamble_size = 6;
    constexpr std::size_t head_size = 9;
    constexpr std::size_t checksum_size = 2;
    constexpr std::size_t most_files = 100;
    constexpr std::string_view attachment_data("\x02\x0F\x80\x06\x00", 5);
    std::vector<std::string_view> files;
    for (std::size_t at = preamble_size;
         is_tnef(bytes) && at + head_size <= bytes.size() && files.size() < most_files;) {
        std::string length(bytes.substr(at + attachment_data.size(), head_size - attachment_data.size()));
        std::ranges::reverse(length);
        const std::uint64_t size = from_big_endian(length);
        if (bytes.substr(at).starts_with(attachment_data) && at + head_size + size <= bytes.size()) {
            files.push_back(bytes.substr(at + head_size, size));
        }
        at += head_size + size + checksum_size;
    }
    return files;
}

}  // namespace dka::mime
