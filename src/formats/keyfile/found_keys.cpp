#include "found_keys.hpp"

#include <map>

#include "age.hpp"
#include "der.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/ssh_line.hpp"
#include "dka/formats/protocol/excerpt.hpp"
#include "dka/formats/protocol/fingerprint.hpp"
#include "ssh.hpp"

namespace dka::keyfile {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view rsa_id = "\x2A\x86\x48\x86\xF7\x0D\x01\x01\x01";

std::optional<FoundKey> ssh_key_in(std::string blob, std::string_view comment) {
    const auto key = SshKey::parse(blob);
    if (!key) {
        return std::nullopt;
    }
    KnownKey known{fmt::format("OpenSSH {}{}", key->type->label, key->is_certificate() ? "-CERT" : ""),
                   key->fingerprint(), excerpt_of(comment)};
    return FoundKey{std::move(known), std::move(blob)};
}

// age allows a comment only on a line of its own.
std::optional<FoundKey> key_on(std::string_view line, std::string_view line_above) {
    if (is_age_recipient(line)) {
        return FoundKey{{"age", value_or_throw(Fingerprint::parse(line)).str(),
                         take_prefix(line_above, "#") ? excerpt_of(line_above) : ""}};
    }
    const auto words = line.starts_with('#') ? std::nullopt : SshLine::parse(line);
    return words && ssh_type_in(words->letters) == words->type
               ? ssh_key_in(base64_decode(words->letters).value_or(""), words->comment)
               : std::nullopt;
}

std::optional<FoundKey> key_in(const Block& block) {
    if (!block.bytes) {
        return std::nullopt;
    }
    return block.label == "SSH2 PUBLIC KEY" ? ssh_key_in(*block.bytes, block.comment) : der_key_in(*block.bytes);
}

}  // namespace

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

void for_each_piece(std::string_view text, const std::function<void(Piece)>& visit) {
    while (!text.empty()) {
        std::string_view lines = text.substr(0, find_block(text));
        text.remove_prefix(lines.size());
        for (std::string_view above; !lines.empty();) {
            const std::string_view start = lines;
            const std::string_view line = trim(take_line(lines));
            visit({start.substr(0, start.size() - lines.size()), key_on(line, std::exchange(above, line))});
        }
        if (const std::string_view start = text; !text.empty()) {
            Block block = take_block(text);
            visit({start.substr(0, start.size() - text.size()), key_in(block), std::move(block)});
        }
    }
}

std::vector<FoundKey> keys_outside_openpgp(std::string_view file) {
    std::vector<FoundKey> keys;
    const auto add = [&](Piece piece) {
        if (piece.key) {
            keys.push_back(std::move(*piece.key));
        }
    };
    add({.key = der_key_in(file)});
    for_each_piece(decode_text(file).value_or(std::string(file)), add);
    return keys;
}

}  // namespace dka::keyfile
