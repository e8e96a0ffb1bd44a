#include "dka/formats/keyfile/openpgp_names.hpp"

#include <glib.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/holders.hpp"

namespace dka::openpgp {
namespace {

std::string unquoted(std::string_view local_part) {
    if (!take_prefix(local_part, "\"")) {
        return std::string(local_part);
    }
    std::string text;
    for (; local_part.size() > 1; local_part.remove_prefix(1)) {
        take_prefix(local_part, "\\");
        text += local_part.front();
    }
    return text;
}

// An SSH certificate mostly names an account, and no address.
bool has_other_holder(const std::vector<keyfile::Names>& holders, const Address& address,
                      std::optional<std::string_view> account = std::nullopt) {
    const auto is_own = [&](const std::string& name) {
        const auto named = address_in_user_id(name);
        return named ? equals_nocase(named->str(), address.str()) : account && equals_nocase(name, *account);
    };
    return std::ranges::any_of(holders,
                               [&](const keyfile::Names& names) { return std::ranges::none_of(names, is_own); });
}

}  // namespace

std::string directory_hash(std::string_view local_part) {
    const std::string digest = crypto::sha1(to_lower(local_part));
    // Z-Base-32 (RFC 6189 5.1.6): five bytes make eight letters.
    constexpr std::string_view letters = "ybndrfg8ejkmcpqxot1uwisza345h769";
    std::string hash;
    for (std::size_t start = 0; start < digest.size(); start += 5) {
        const std::uint64_t bits = from_big_endian(digest.substr(start, 5));
        for (int shift = 35; shift >= 0; shift -= 5) {
            hash += letters[(bits >> shift) & 31];
        }
    }
    return hash;
}

std::string dns_name(const Address& address) {
    const Owned<char, g_free> composed(g_utf8_normalize(unquoted(address.local_part()).c_str(), -1, G_NORMALIZE_NFC));
    return fmt::format("{}._openpgpkey.{}", hex_encode(crypto::sha256(composed.get()).substr(0, 28)),
                       address.domain().str());
}

std::string lower_case_dns_name(const Address& address) {
    return dns_name(address.in_lower_case());
}

std::optional<Address> address_in_user_id(std::string_view user_id) {
    std::string_view text = trim(user_id);
    // With two pairs of brackets, programs differ over which is the address.
    if (std::ranges::count(text, '<') == 1) {
        take_until(text, '<');
        text = contains(text, ">") ? take_until(text, '>') : "";
    }
    auto address = Address::parse(text);
    return address ? std::optional(std::move(*address)) : std::nullopt;
}

bool is_for_others(std::string_view file, const Address& address) {
    return has_other_holder(keyfile::holders_of(file), address) ||
           has_other_holder(keyfile::ssh_holders_of(file), address, address.local_part());
}

Result<void> check_certificates(std::string_view file, const Address& address) {
    return keyfile::openpgp_holders_of(file).and_then([&](const std::vector<keyfile::Names>& holders) -> Result<void> {
        if (has_other_holder(holders, address)) {
            return fail("it holds a certificate that does not name {}", address.str());
        }
        return {};
    });
}

}  // namespace dka::openpgp
