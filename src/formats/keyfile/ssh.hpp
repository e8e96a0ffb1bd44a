#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "cursor.hpp"
#include "dka/base/base/text.hpp"

namespace dka::keyfile {

struct SshType {
    std::string_view name;
    // What ssh-keygen calls it.
    std::string_view label;
    // How many follow the name in a public key (RFC 4253 6.6, RFC 5656, RFC 8709, OpenSSH's PROTOCOL.u2f).
    std::size_t fields = 0;

    static const SshType* named(std::string_view name);
};

constexpr std::array<SshType, 8> ssh_types{{{"ssh-ed25519", "ED25519", 1},
                                            {"ssh-rsa", "RSA", 2},
                                            {"ssh-dss", "DSA", 4},
                                            {"ecdsa-sha2-nistp256", "ECDSA", 2},
                                            {"ecdsa-sha2-nistp384", "ECDSA", 2},
                                            {"ecdsa-sha2-nistp521", "ECDSA", 2},
                                            {"sk-ssh-ed25519@openssh.com", "ED25519-SK", 2},
                                            {"sk-ecdsa-sha2-nistp256@openssh.com", "ECDSA-SK", 3}}};

inline const SshType* SshType::named(std::string_view name) {
    const auto* found = std::ranges::find(ssh_types, name, &SshType::name);
    return found != ssh_types.end() ? found : nullptr;
}

// How a key's or a certificate's blob begins.
struct SshName {
    // It is null for an unknown one.
    const SshType* type = nullptr;
    bool is_certificate = false;

    // It leaves the cursor at the fields of the key.
    static SshName take(Cursor& cursor) {
        constexpr std::string_view certified = "-cert-v01@openssh.com";
        const std::string_view name = cursor.counted(4);
        if (!name.ends_with(certified)) {
            return {SshType::named(name), false};
        }
        cursor.counted(4);
        return {SshType::named(replace_all(name, certified, name.starts_with("sk-") ? "@openssh.com" : "")), true};
    }
};

}  // namespace dka::keyfile
