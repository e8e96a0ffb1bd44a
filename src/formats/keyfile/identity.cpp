#include "dka/formats/keyfile/identity.hpp"

#include <map>

#include "armour.hpp"
#include "der.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "found_keys.hpp"
#include "ssh.hpp"

namespace dka::keyfile {
namespace {

using namespace std::string_view_literals;
using Keys = std::vector<KnownKey>;

constexpr std::string_view rsa_id = "\x2A\x86\x48\x86\xF7\x0D\x01\x01\x01";

// Of a certificate too, ssh-keygen hashes only the key.
std::optional<FoundKey> ssh_key_in(std::string_view blob) {
    Cursor cursor(blob);
    const auto [type, is_certificate] = SshName::take(cursor);
    if (type == nullptr) {
        return std::nullopt;
    }
    std::string key = big_endian(type->name.size(), 4).append(type->name);
    for (std::size_t index = 0; index < type->fields; ++index) {
        const std::string_view field = cursor.counted(4);
        key.append(big_endian(field.size(), 4)).append(field);
    }
    if (!cursor.is_sound() || cursor.has_more() != is_certificate) {
        return std::nullopt;
    }
    return FoundKey{{fmt::format("OpenSSH {}{}", type->label, is_certificate ? "-CERT" : ""),
                     "SHA256:" + replace_all(base64_encode(crypto::sha256(key)), "=", "")},
                    std::string(blob)};
}

// Options or a host's name may come first, and hold anything between quotes.
std::optional<FoundKey> ssh_key_on(std::string_view line) {
    for (std::string_view previous; !(line = trim(line)).empty();) {
        std::size_t end = 0;
        for (bool is_quoted = false; end < line.size() && (is_quoted || !is_space(line[end])); ++end) {
            end += line.substr(end).starts_with("\\\"") ? 1 : 0;
            is_quoted = is_quoted != (line[end] == '"' && (end == 0 || line[end - 1] != '\\'));
        }
        const std::string_view word = line.substr(0, end);
        line.remove_prefix(word.size());
        const std::string blob = word.starts_with("AAAA") ? base64_decode(word).value_or("") : "";
        if (!blob.empty() && Cursor(blob).counted(4) == previous) {
            return ssh_key_in(blob);
        }
        previous = word;
    }
    return std::nullopt;
}

// BIP 173, without its limit on the length. It shows a recipient that was mistyped or cut short.
bool is_bech32(std::string_view text) {
    constexpr std::string_view letters = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
    constexpr std::array<std::uint32_t, 5> generator{0x3B6A57B2, 0x26508E6D, 0x1EA119FA, 0x3D4233DD, 0x2A1462B3};
    std::uint32_t sum = 1;
    const auto add = [&](std::size_t value) {
        const std::uint32_t top = sum >> 25;
        sum = (sum & 0x1FFFFFF) << 5 ^ static_cast<std::uint32_t>(value);
        for (std::size_t bit = 0; bit < generator.size(); ++bit) {
            sum ^= (top >> bit & 1) * generator.at(bit);
        }
    };
    const std::string_view prefix = text.substr(0, text.rfind('1'));
    const std::string_view data = text.substr(prefix.size() + 1);
    std::ranges::for_each(prefix, [&](char c) { add(c >> 5); });
    add(0);
    std::ranges::for_each(prefix, [&](char c) { add(c & 31); });
    std::ranges::for_each(data, [&](char c) { add(letters.find(c)); });
    return sum == 1 && data.find_first_not_of(letters) == data.npos;
}

// A recipient is its own fingerprint, but those of plugins and post-quantum keys may fill a page.
std::optional<FoundKey> age_key_on(std::string_view line) {
    const auto is_letter = [](char c) { return is_digit(c) || (c >= 'a' && c <= 'z'); };
    if (!line.starts_with("age1") || line.size() < 62 || !std::ranges::all_of(line, is_letter) || !is_bech32(line)) {
        return std::nullopt;
    }
    return FoundKey{{"age", std::string(line.size() <= 100 ? line : "")}};
}

std::optional<FoundKey> der_key_in(std::string_view bytes) {
    static const std::map<std::string_view, std::string_view> algorithms{{rsa_id, "RSA "},
                                                                         {"\x2A\x86\x48\xCE\x38\x04\x01", "DSA "},
                                                                         {"\x2A\x86\x48\xCE\x3D\x02\x01", "EC "},
                                                                         {"\x2B\x65\x6E", "X25519 "},
                                                                         {"\x2B\x65\x6F", "X448 "},
                                                                         {"\x2B\x65\x70", "Ed25519 "},
                                                                         {"\x2B\x65\x71", "Ed448 "}};
    const auto outer = der::elements_in(bytes.starts_with(der::sequence) ? bytes : "");
    const auto members = der::elements_in(outer.empty() ? "" : outer.front().content);
    const auto first = der::elements_in(members.empty() ? "" : members.front().content);
    const std::string tags = der::tags_of(members);
    if (tags == "\x30\x03" && der::tags_of(first).starts_with(der::object_id)) {
        const auto known = algorithms.find(first.front().content);
        return FoundKey{{fmt::format("{}public key", known != algorithms.end() ? known->second : ""),
                         hex_encode(crypto::sha256(outer.front().whole))},
                        std::string(outer.front().whole)};
    }
    // PKCS #1, and not the parameters of Diffie-Hellman. `openssl pkey` hashes no other form than RFC 5280's.
    if (tags == "\2\2" && members[0].content.size() >= 64 && members[1].content != "\2" && members[1].content != "\5" &&
        members[1].content.size() <= 8) {
        const std::string algorithm =
            der::encoded(der::sequence, der::encoded(der::object_id, rsa_id).append("\5\0"sv));
        const std::string key = der::encoded(der::bit_string, std::string(1, '\0').append(outer.front().whole));
        return der_key_in(der::encoded(der::sequence, algorithm + key));
    }
    if (!der::certified_fields(bytes).empty()) {
        std::vector<std::string> pairs;
        for (const char byte : crypto::sha256(outer.front().whole)) {
            pairs.push_back(to_upper(hex_encode({&byte, 1})));
        }
        return FoundKey{{"X.509 certificate", join(pairs, ":")}, std::string(outer.front().whole)};
    }
    return std::nullopt;
}

std::optional<FoundKey> key_in(const Block& block) {
    if (!block.bytes) {
        return std::nullopt;
    }
    if (block.label == "SSH2 PUBLIC KEY") {
        return ssh_key_in(*block.bytes);
    }
    return der_key_in(*block.bytes);
}

std::vector<FoundKey> keys_in_text(std::string_view text) {
    std::vector<FoundKey> keys;
    const auto add = [&](std::optional<FoundKey> key) {
        if (key) {
            keys.push_back(std::move(*key));
        }
    };
    while (!text.empty()) {
        std::string_view lines = text.substr(0, find_block(text));
        text.remove_prefix(lines.size());
        while (!lines.empty()) {
            if (const std::string_view line = trim(take_line(lines)); !line.starts_with('#')) {
                add(line.starts_with("age1") && !contains(line, " ") ? age_key_on(line) : ssh_key_on(line));
            }
        }
        add(text.empty() ? std::nullopt : key_in(take_block(text)));
    }
    return keys;
}

Keys openpgp_keys_in(std::string_view file) {
    const std::string packets = pgp::packets_of(file).value_or("");
    Keys keys;
    for (const pgp::Certificate& certificate :
         pgp::certificates_in(packets).value_or(std::vector<pgp::Certificate>())) {
        // A lone packet could be chance.
        if (!certificate.components.empty() || !certificate.primary.signatures.empty()) {
            keys.push_back({fmt::format("OpenPGP version {}", certificate.key.version),
                            pgp::printed(certificate.key.fingerprint)});
        }
    }
    return keys;
}

}  // namespace

std::vector<FoundKey> keys_outside_openpgp(std::string_view file) {
    std::vector<FoundKey> keys = keys_in_text(decode_text(file).value_or(std::string(file)));
    if (auto key = der_key_in(file)) {
        keys.insert(keys.begin(), std::move(*key));
    }
    return keys;
}

Identity identify(std::string_view file) {
    Keys keys = openpgp_keys_in(file);
    for (FoundKey& key : keys_outside_openpgp(file)) {
        keys.push_back(std::move(key.known));
    }
    const std::size_t count = keys.size();
    keys.resize(std::min(count, most_listed_keys));
    return {std::move(keys), count - std::min(count, most_listed_keys)};
}

}  // namespace dka::keyfile
