#include "key_server_formats.hpp"

#include <utility>

#include <fmt/format.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka::openpgp {
namespace {

// RFC 9580 6.1.1
std::string checksum_of(std::string_view bytes) {
    std::uint32_t sum = 0xB704CE;
    for (const char byte : bytes) {
        sum ^= static_cast<std::uint32_t>(static_cast<unsigned char>(byte)) << 16;
        for (int bit = 0; bit < 8; ++bit) {
            sum = (sum << 1) ^ ((sum & 0x800000) != 0 ? 0x1864CFB : 0);
        }
    }
    return big_endian(sum, 3);
}

std::string unless_zero(std::size_t number) {
    return number == 0 ? "" : std::to_string(number);
}

}  // namespace

std::string armoured(const requests::Certificate& certificate) {
    constexpr std::size_t bytes_a_line = 48;
    const std::string packets = certificate.whole();
    std::string text = "-----BEGIN PGP PUBLIC KEY BLOCK-----\n\n";
    for (std::size_t start = 0; start < packets.size(); start += bytes_a_line) {
        text += base64_encode(packets.substr(start, bytes_a_line)) + '\n';
    }
    // RFC 9580 6.1 forbids it for version 6, and older versions of GnuPG need it.
    if (std::ranges::any_of(certificate.keys, [](const requests::PublicKey& key) { return key.facts.version < 6; })) {
        text += '=' + base64_encode(checksum_of(packets)) + '\n';
    }
    return text + "-----END PGP PUBLIC KEY BLOCK-----\n";
}

std::string listing(const requests::Certificate& certificate, Time now) {
    std::string text = fmt::format("info:1:{}\n", certificate.keys.size());
    for (const auto& [primary, user_ids, subkeys, facts, minimal, revoked_elsewhere] : certificate.keys) {
        const bool is_expired = facts.expires_at != 0 && std::cmp_less_equal(facts.expires_at, to_unix(now));
        text += fmt::format("pub:{}:{}:{}:{}:{}:{}{}\n", primary.name, facts.algorithm, unless_zero(facts.bits),
                            facts.created_at, unless_zero(facts.expires_at), primary.is_revoked ? "r" : "",
                            is_expired ? "e" : "");
        for (const requests::KeyPart& user_id : user_ids) {
            text += fmt::format("uid:{}:::{}\n", percent_encode(user_id.name), user_id.is_revoked ? "r" : "");
        }
    }
    return text;
}

}  // namespace dka::openpgp
