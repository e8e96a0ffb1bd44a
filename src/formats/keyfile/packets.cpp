#include "dka/formats/keyfile/packets.hpp"

#include <array>
#include <map>

#include "cursor.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/text.hpp"

namespace dka::keyfile::pgp {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t key_id_size = 8;

// RFC 9580 4.2.1 and 5.2.3.7. Subpackets have no partial lengths, so their two-byte form reaches further.
std::string_view take_counted(Cursor& cursor, std::uint32_t last_of_two_bytes) {
    const std::uint32_t first = cursor.number(1);
    if (first > last_of_two_bytes && first != 255) {
        cursor.give_up();
    }
    if (first == 255) {
        return cursor.counted(4);
    }
    return cursor.bytes(first < 192 ? first : ((first - 192) << 8) + cursor.number(1) + 192);
}

Purpose purpose_of(std::uint32_t type) {
    switch (type) {
        case 0x18:
            return Purpose::binding;
        case 0x19:
            return Purpose::consent;
        case 0x1F:
            return Purpose::direct;
        case 0x20:
            return Purpose::key_revocation;
        case 0x28:
            return Purpose::subkey_revocation;
        case 0x30:
            return Purpose::certification_revocation;
        default:
            return type >= 0x10 && type <= 0x13 ? Purpose::certification : Purpose::other;
    }
}

void read_subpackets(Signature& signature, std::string_view area, bool is_signed) {
    for (Cursor subpackets(area); subpackets.has_more();) {
        Cursor data(take_counted(subpackets, 254));
        const std::uint32_t type = data.number(1) & 0x7F;
        if (type == 16 || type == 33) {
            data.bytes(type == 33 ? 1 : 0);
            signature.issuers.push_back(data.rest());
        } else if (type == 32) {
            signature.embedded = data.rest();
        } else if (!is_signed) {
            continue;
        } else if (type == 2) {
            signature.created_at = data.number(4);
        } else if (type == 3) {
            signature.lifetime = data.number(4);
        } else if (type == 9) {
            signature.key_lifetime = data.number(4);
        } else if (type == 12) {
            data.bytes(2);
            signature.revokers.push_back(data.rest());
        } else if (type == 25) {
            signature.marks_primary_user_id = data.number(1) != 0;
        } else if (type == 27) {
            signature.key_flags = data.number(1);
        }
    }
}

// Programs differ over which of several sets of flags counts, so all must say so.
bool grants_signing(std::string_view area) {
    bool has_flags = false;
    for (Cursor subpackets(area); subpackets.has_more();) {
        Cursor data(take_counted(subpackets, 254));
        if ((data.number(1) & 0x7F) == 27) {
            if ((data.number(1) & 0x02) == 0) {
                return false;
            }
            has_flags = true;
        }
    }
    return has_flags;
}

}  // namespace

std::optional<Packet> Packet::take(std::string_view& rest) {
    Cursor cursor(rest);
    const std::uint32_t header = cursor.number(1);
    const bool is_legacy = (header & 0x40) == 0;
    if ((header & 0x80) == 0 || (is_legacy && (header & 3) == 3)) {
        return std::nullopt;
    }
    const std::string_view body = is_legacy ? cursor.counted(1U << (header & 3)) : take_counted(cursor, 223);
    if (!cursor.is_sound()) {
        return std::nullopt;
    }
    rest = cursor.rest();
    return Packet{static_cast<Tag>(is_legacy ? (header >> 2) & 15 : header & 63), body};
}

std::string Packet::framed() const {
    const std::size_t size = body.size();
    const std::string length = size < 192    ? big_endian(size, 1)
                               : size < 8384 ? big_endian(size - 192 + 0xC000, 2)
                                             : '\xFF' + big_endian(size, 4);
    return (static_cast<char>(0xC0 | static_cast<int>(tag)) + length).append(body);
}

std::string Packet::hashed_form() const {
    std::string head = '\x99' + big_endian(body.size(), 2);
    if (tag == Tag::user_id || tag == Tag::user_attribute) {
        head = (tag == Tag::user_id ? '\xB4' : '\xD1') + big_endian(body.size(), 4);
    } else if (body.starts_with(5) || body.starts_with(6)) {
        head = (body.starts_with(5) ? '\x9A' : '\x9B') + big_endian(body.size(), 4);
    }
    return head.append(body);
}

std::optional<Key> Key::parse(const Packet& packet) {
    Cursor cursor(packet.body);
    Key key{.version = cursor.number(1), .created_at = cursor.number(4), .algorithm = cursor.number(1)};
    key.material = key.version == 4 ? cursor.rest() : cursor.counted(4);
    if (key.version < 4 || key.version > 6 || key.material.empty()) {
        return std::nullopt;
    }
    key.fingerprint = key.version == 4 ? crypto::sha1(packet.hashed_form()) : crypto::sha256(packet.hashed_form());
    return key;
}

std::uint32_t Key::bits() const {
    static const std::map<std::string_view, std::uint32_t> curves{{"\x2A\x86\x48\xCE\x3D\x03\x01\x07"sv, 256},
                                                                  {"\x2B\x81\x04\x00\x0A"sv, 256},
                                                                  {"\x2B\x81\x04\x00\x22"sv, 384},
                                                                  {"\x2B\x81\x04\x00\x23"sv, 521},
                                                                  {"\x2B\x24\x03\x03\x02\x08\x01\x01\x07"sv, 256},
                                                                  {"\x2B\x24\x03\x03\x02\x08\x01\x01\x0B"sv, 384},
                                                                  {"\x2B\x24\x03\x03\x02\x08\x01\x01\x0D"sv, 512},
                                                                  {"\x2B\x06\x01\x04\x01\xDA\x47\x0F\x01"sv, 255},
                                                                  {"\x2B\x65\x71"sv, 448}};
    Cursor cursor(material);
    if (algorithm <= 17) {
        return cursor.number(2);
    }
    if (algorithm <= 22) {
        const auto curve = curves.find(cursor.counted(1));
        return curve != curves.end() ? curve->second : 0;
    }
    return algorithm == 27 ? 255 : algorithm == 28 ? 448 : 0;
}

Signature Signature::parse(std::string_view body) {
    Cursor cursor(body);
    Signature signature{.body = body, .version = cursor.number(1)};
    if (signature.version < 4) {
        signature.hashed_fields = cursor.counted(1);
        Cursor fields(signature.hashed_fields);
        signature.purpose = purpose_of(fields.number(1));
        signature.created_at = fields.number(4);
        signature.issuers = {cursor.bytes(key_id_size)};
    } else {
        signature.purpose = purpose_of(cursor.number(1));
    }
    signature.algorithm = cursor.number(1);
    signature.hash_algorithm = cursor.number(1);
    if (signature.version >= 4) {
        const std::size_t width = signature.version == 6 ? 4 : 2;
        const std::string_view signed_area = cursor.counted(width);
        signature.hashed_fields = body.substr(0, body.size() - cursor.rest().size());
        signature.grants_signing = pgp::grants_signing(signed_area);
        read_subpackets(signature, cursor.counted(width), false);
        read_subpackets(signature, signed_area, true);
    }
    signature.digest_start = cursor.bytes(2);
    signature.salt = signature.version == 6 ? cursor.counted(1) : "";
    signature.value = cursor.rest();
    return signature;
}

bool Signature::may_be_by(std::string_view fingerprint) const {
    // RFC 9580 5.5.4: a key ID is the end of a short fingerprint, and the start of a long one.
    const auto names_it = [&](std::string_view issuer) {
        return issuer == fingerprint ||
               (issuer.size() == key_id_size &&
                (fingerprint.size() == 20 ? fingerprint.ends_with(issuer) : fingerprint.starts_with(issuer)));
    };
    return issuers.empty() || std::ranges::any_of(issuers, names_it);
}

// RFC 9580 5.2.4 and 9.5
std::optional<std::string> Signature::digest_of(std::string_view subject) const {
    static const std::map<std::uint32_t, const char*> names{{1, "MD5"},     {2, "SHA1"},      {3, "RIPEMD160"},
                                                            {8, "SHA256"},  {9, "SHA384"},    {10, "SHA512"},
                                                            {11, "SHA224"}, {12, "SHA3-256"}, {14, "SHA3-512"}};
    const auto name = names.find(hash_algorithm);
    if (name == names.end() || version < 4) {
        return std::nullopt;
    }
    std::string text = std::string(salt).append(subject).append(hashed_fields);
    text += big_endian(version, 1) + '\xFF' + big_endian(hashed_fields.size(), version == 5 ? 8 : 4);
    return crypto::digest(name->second, text);
}

}  // namespace dka::keyfile::pgp
