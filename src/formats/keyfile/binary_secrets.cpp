#include <array>

#include "der.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/packets.hpp"
#include "secrets.hpp"
#include "ssh.hpp"

namespace dka::keyfile {
namespace {

using namespace std::string_view_literals;

bool starts_with_any(std::string_view bytes, std::initializer_list<std::string_view> starts) {
    return std::ranges::any_of(starts, [&](std::string_view start) { return bytes.starts_with(start); });
}

bool is_secret_sequence(std::string_view content) {
    const auto members = der::elements_in(content);
    const std::string tags = der::tags_of(members);
    // A small version number, where public keys have a modulus or an algorithm: SEC 1, PKCS #8, and RSA or DSA.
    if (starts_with_any(content, {"\2\1\0"sv, "\2\1\1"sv})) {
        return starts_with_any(tags, {"\2\4", "\2\x30\4", "\2\2\2\2\2\2"});
    }
    // PKCS #8 under a password, by a scheme of PKCS #5 or #12.
    return tags == "\x30\4" && starts_with_any(members.front().content, {"\6\x09\x2A\x86\x48\x86\xF7\x0D\1\5",
                                                                         "\6\x0A\x2A\x86\x48\x86\xF7\x0D\1\x0C"});
}

// Parameters or a certificate may come first.
bool is_secret_der(std::string_view bytes) {
    const auto is_secret = [](const der::Element& element) {
        return element.tag == der::sequence && is_secret_sequence(element.content);
    };
    return (bytes.starts_with(der::sequence) || bytes.starts_with(der::object_id)) &&
           std::ranges::any_of(der::elements_in(bytes), is_secret);
}

// RFC 7292 4.2: a bag for a key, a shrouded key or a secret. A store of certificates has none. Some programs write
// lengths that DER forbids, so the file is not taken apart.
bool is_secret_pkcs12(std::string_view bytes) {
    constexpr std::string_view bag = "\6\x0B\x2A\x86\x48\x86\xF7\x0D\1\x0C\x0A\1";
    if (!bytes.starts_with(der::sequence) || !contains(bytes.substr(0, 10), "\2\1\3\x30")) {
        return false;
    }
    return std::ranges::any_of("\1\2\5"sv, [&](char kind) { return contains(bytes, std::string(bag) + kind); });
}

// JKS and JCEKS. A trust store has only entries of kind 2.
bool is_secret_java_store(std::string_view bytes) {
    if (!starts_with_any(bytes, {"\xFE\xED\xFE\xED\0\0\0"sv, "\xCE\xCE\xCE\xCE\0\0\0"sv})) {
        return false;
    }
    Cursor cursor(bytes.substr(4));
    const bool names_types = cursor.number(4) == 2;
    for (std::uint32_t left = cursor.number(4); left > 0 && cursor.has_more(); --left) {
        if (cursor.number(4) != 2) {
            return true;
        }
        // Its alias and date, and the certificate.
        cursor.counted(2);
        cursor.bytes(8);
        cursor.counted(names_types ? 2 : 0);
        cursor.counted(4);
    }
    return false;
}

// The blobs of CryptoAPI (MSBLOB, .snk) and of CNG, whose public kinds have other numbers.
bool is_secret_windows_blob(std::string_view bytes) {
    if (bytes.size() < 72) {
        return false;
    }
    return (starts_with_any(bytes, {"\7\2\0\0"sv, "\7\3\0\0"sv}) &&
            starts_with_any(bytes.substr(8), {"RSA2", "DSS2", "DSS4", "\0DH2"sv, "\0DH4"sv})) ||
           (starts_with_any(bytes, {"RSA2", "RSA3", "ECS2", "ECS4", "ECS6", "ECK2", "ECK4", "ECK6"}) && bytes[7] == 0);
}

// Their public keys have 42 bytes, and their signatures 74.
bool is_secret_of_signify_or_minisign(std::string_view bytes) {
    return (bytes.size() == 104 && bytes.starts_with("EdBK")) ||
           (bytes.size() == 158 && starts_with_any(bytes, {"EdScB2", "Ed\0\0B2"sv}));
}

// Dropbear writes SSH's public key with the secret after it, or for Ed25519 in the same field.
bool is_secret_of_dropbear(std::string_view bytes) {
    Cursor cursor(bytes);
    const SshType* type = SshType::named(cursor.counted(4));
    if (type == nullptr) {
        return false;
    }
    std::string_view last;
    for (std::size_t index = 0; index < type->fields; ++index) {
        last = cursor.counted(4);
    }
    return type->name == "ssh-ed25519" ? last.size() == 64 : cursor.counted(4).size() >= 16;
}

bool has_key_version(std::string_view body) {
    return !body.empty() && body[0] >= 2 && body[0] <= 6;
}

// RFC 9580 5.5.3: somewhere after the public key, a password's parameters, or a zero and a secret with its checksum.
bool has_secret_fields(std::string_view body) {
    const auto byte = [&](std::size_t index) { return static_cast<unsigned char>(body[index]); };
    std::uint64_t sum = 0;
    for (std::size_t at = body.size() - 3; at > 6; sum += byte(at--)) {
        const bool is_protected = byte(at) >= 253 && byte(at + 1) <= 13 && byte(at + 2) <= 4;
        if (is_protected || (byte(at) == 0 && sum > 0 && body.ends_with(big_endian(sum, 2)))) {
            return true;
        }
    }
    return false;
}

// RFC 9580 5.5.5: a curve's OID, or for RSA, DSA and Elgamal a number that has as many bits as it says.
bool starts_like_key_of(std::uint32_t algorithm, Cursor fields) {
    constexpr std::uint32_t most_bits = 16384;
    if (algorithm == 18 || algorithm == 19 || algorithm == 22) {
        return starts_with_any(fields.counted(1), {"\x2A", "\x2B"});
    }
    const bool has_numbers =
        (algorithm >= 1 && algorithm <= 3) || algorithm == 16 || algorithm == 17 || algorithm == 20;
    const std::uint32_t bits = fields.number(2);
    return has_numbers && bits <= most_bits && fields.number(1) >> (bits + 7) % 8 == 1;
}

bool has_shape_of_secret_key(std::string_view body) {
    Cursor cursor(body);
    const std::uint32_t version = cursor.number(1);
    // Its time, and before version 4 its days of validity.
    cursor.bytes(version < 4 ? 6 : 4);
    const std::uint32_t algorithm = cursor.number(1);
    if (version > 4) {
        return !cursor.counted(4).empty();
    }
    return starts_like_key_of(algorithm, cursor) || (version == 4 && has_secret_fields(body));
}

bool take_user_ids(std::string_view& bytes) {
    const std::size_t size = bytes.size();
    for (std::string_view rest = bytes; const auto packet = pgp::Packet::take(rest); bytes = rest) {
        if (packet->tag != pgp::Tag::user_id || packet->body.size() < 3 || !is_utf8(packet->body)) {
            break;
        }
    }
    return bytes.size() < size;
}

bool ends_or_goes_on_like_key(std::string_view rest) {
    const bool ends = trim_front(rest).empty();
    const pgp::Packet next = pgp::Packet::take(rest).value_or(pgp::Packet());
    return ends || ((next.is_secret() || next.tag == pgp::Tag::signature) && has_key_version(next.body));
}

// One random file in a few thousand starts like a secret key packet, and an import may hold a hundred million. So two
// of three things must bear it out: its shape, a user ID, and what follows.
bool is_secret_openpgp(std::string_view bytes) {
    // Anything shorter has no room for both halves of a key. Bare keys of elliptic curves are shorter too.
    constexpr std::size_t smallest_secret = 70;
    while (const auto packet = pgp::Packet::take(bytes)) {
        if (!packet->is_secret() || packet->body.size() < smallest_secret || !has_key_version(packet->body)) {
            continue;
        }
        std::string_view rest = bytes;
        const bool has_user_id = take_user_ids(rest);
        const std::array signs{has_shape_of_secret_key(packet->body), has_user_id, ends_or_goes_on_like_key(rest)};
        if (std::ranges::count(signs, true) >= 2) {
            return true;
        }
    }
    return false;
}

bool has_secret_magic(std::string_view bytes) {
    // PVK, SSH.com's format, KeePass, and a keychain of macOS.
    return starts_with_any(bytes, {"\x1E\xF1\xB5\xB0\0\0\0\0"sv, "\x3F\x6F\xF9\xEB\0\0"sv,
                                   "\x03\xD9\xA2\x9A\x67\xFB\x4B\xB5", "kych\0\1\0\0"sv}) ||
           contains(bytes, "openssh-key-v1\0"sv);
}

}  // namespace

bool is_binary_secret(std::string_view bytes) {
    constexpr std::array tests{has_secret_magic,      is_secret_der,          is_secret_pkcs12,
                               is_secret_java_store,  is_secret_windows_blob, is_secret_of_signify_or_minisign,
                               is_secret_of_dropbear, is_secret_openpgp};
    return std::ranges::any_of(tests, [&](const auto& test) { return test(bytes); });
}

}  // namespace dka::keyfile
