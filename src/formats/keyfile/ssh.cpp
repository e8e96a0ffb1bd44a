#include "ssh.hpp"

#include <array>

#include "cursor.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka::keyfile {
namespace {

constexpr std::array<SshType, 10> ssh_types{{{"ssh-ed25519", "ED25519", 1},
                                             {"ssh-rsa", "RSA", 2},
                                             {"ssh-dss", "DSA", 4},
                                             {"ecdsa-sha2-nistp256", "ECDSA", 2},
                                             {"ecdsa-sha2-nistp384", "ECDSA", 2},
                                             {"ecdsa-sha2-nistp521", "ECDSA", 2},
                                             {"sk-ssh-ed25519@openssh.com", "ED25519-SK", 2},
                                             {"sk-ecdsa-sha2-nistp256@openssh.com", "ECDSA-SK", 3},
                                             {"ssh-mldsa44-ed25519@openssh.com", "MLDSA44-ED25519", 1},
                                             {"ssh-mldsa44-ed25519", "MLDSA44-ED25519", 1}}};

const SshType* type_certified_by(std::string_view name) {
    const std::size_t end = name.rfind("-cert");
    const std::string_view ending = name.substr(std::min(end, name.size()));
    const std::string plain(name.substr(0, end));
    if (ending != "-cert-v01@openssh.com") {
        return ending == "-cert" ? SshType::named(plain) : nullptr;
    }
    const SshType* vendors = SshType::named(plain + "@openssh.com");
    return vendors != nullptr ? vendors : SshType::named(plain);
}

// OpenSSH's PROTOCOL.certkeys gives the fields that follow the key.
void take_certificate(Cursor& cursor, SshKey& key) {
    constexpr std::size_t serial_and_type = 12;
    constexpr std::size_t time_size = 8;
    // These are the options, the extensions, a reserved one, the authority's key and its signature.
    constexpr int last_fields = 5;
    cursor.bytes(serial_and_type);
    key.id = cursor.counted(4);
    for (Cursor list(cursor.counted(4)); list.has_more();) {
        key.principals.push_back(list.counted(4));
    }
    cursor.bytes(time_size);
    key.valid_before = from_big_endian(cursor.bytes(time_size));
    for (int field = 0; field < last_fields; ++field) {
        cursor.counted(4);
    }
}

}  // namespace

const SshType* SshType::named(std::string_view name) {
    const auto* found = std::ranges::find(ssh_types, name, &SshType::name);
    return found != ssh_types.end() ? found : nullptr;
}

std::optional<SshKey> SshKey::parse(std::string_view blob) {
    Cursor cursor(blob);
    SshKey key{.name = cursor.counted(4)};
    key.type = SshType::named(key.name);
    if (key.type == nullptr) {
        key.type = type_certified_by(key.name);
        // This is the certificate's nonce.
        cursor.counted(4);
    }
    if (key.type == nullptr) {
        return std::nullopt;
    }
    while (key.fields.size() < key.type->fields) {
        key.fields.push_back(cursor.counted(4));
    }
    if (key.is_certificate()) {
        take_certificate(cursor, key);
    }
    return cursor.is_sound() && !cursor.has_more() ? std::optional(std::move(key)) : std::nullopt;
}

std::string SshKey::fingerprint() const {
    std::string plain = big_endian(type->name.size(), 4).append(type->name);
    for (const std::string_view field : fields) {
        plain.append(big_endian(field.size(), 4)).append(field);
    }
    return "SHA256:" + replace_all(base64_encode(crypto::sha256(plain)), "=", "");
}

}  // namespace dka::keyfile
