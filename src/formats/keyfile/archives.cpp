#include <array>

#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/private_key.hpp"

namespace dka::keyfile {
namespace {

using namespace std::string_view_literals;

constexpr std::array archive_starts{
    // Office documents are the first and the last of these: zip in each of its forms, 7-Zip, RAR, and OLE.
    "PK\3\4"sv, "PK\5\6"sv, "PK\7\x08"sv, "PK00PK\3\4"sv, "7z\xBC\xAF\x27\x1C"sv, "Rar!\x1A\7"sv,
    "\xD0\xCF\x11\xE0\xA1\xB1"sv,
    // These are xz, Zstandard with and without an index, LZ4 in two forms, lzip, lzop and Snappy.
    "\xFD\x37zXZ\0"sv, "\x28\xB5\x2F\xFD"sv, "\x50\x2A\x4D\x18"sv, "\x04\x22\x4D\x18"sv, "\x02\x21\x4C\x18"sv,
    "LZIP\1"sv, "\x89LZO\0"sv, "\xFF\6\0\0sNaPpY"sv,
    // These are ar, a cabinet and an image of Windows, and xar, StuffIt and the archives of macOS.
    "!<arch>\n"sv, "MSCF\0\0\0\0"sv, "MSWIM\0"sv, "xar!\0"sv, "StuffIt (c)"sv, "pbze\0"sv, "pbzx\0"sv, "pbzz\0"sv,
    "pbz4\0"sv};

// These are gzip, compress and lzma. Their marks are so short that a bare key could start with one.
constexpr std::array short_starts{"\x1F\x8B\x08"sv, "\x1F\x9D\x90"sv, "\x5D\0\0"sv};
constexpr std::size_t longest_bare_key = 33;

}  // namespace

bool is_archive(std::string_view bytes) {
    constexpr std::size_t block = 512;
    const auto has_at = [&](std::size_t offset, std::string_view mark) {
        return offset <= bytes.size() && bytes.substr(offset).starts_with(mark);
    };
    const auto starts_with = [&](std::string_view mark) { return bytes.starts_with(mark); };
    // The oldest tar has no mark, but a mode and a checksum of fixed widths.
    const bool is_tar = has_at(257, "ustar\0"sv) || has_at(257, "ustar  \0"sv) ||
                        (bytes.size() % block == 0 && has_at(99, "\0\x30\x30\x30"sv) && has_at(154, "\0 "sv));
    const bool is_cpio = (starts_with("07070") || starts_with("\xC7\x71")) && contains(bytes, "TRAILER!!!");
    const bool is_bzip2 = starts_with("BZh") && has_at(4, "1AY&SY");
    // These are ISO 9660, SquashFS, and the disk image of macOS, whose mark is at its end.
    const bool is_image = has_at(0x8000, "\1CD001") || (starts_with("hsqs") && has_at(28, "\4\0\0\0"sv)) ||
                          has_at(bytes.size() - block, "koly\0\0\0\4"sv);
    return is_tar || is_cpio || is_bzip2 || is_image || std::ranges::any_of(archive_starts, starts_with) ||
           (bytes.size() > longest_bare_key && std::ranges::any_of(short_starts, starts_with));
}

}  // namespace dka::keyfile
