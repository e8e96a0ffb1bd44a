#include "dka/config/state.hpp"

#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dka/base/crypto.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/keys.hpp"
#include "dka/base/text.hpp"

namespace dka::config {
namespace {

constexpr std::size_t seal_key_size = 32;
constexpr std::size_t largest_secret = 64 * 1024;
constexpr const char* service_user = "dkad";

void require(bool succeeded, const Path& state_dir) {
    if (!succeeded) {
        throw Failure("cannot act as the owner of {}: {}", state_dir.string(), system_error_text());
    }
}

// The user's other groups count too: ssl-cert, say, may be what opens the TLS key.
void take_groups_of(const Owner& owner, const Path& state_dir) {
    passwd entry{};
    passwd* found = nullptr;
    std::array<char, 4096> buffer{};
    ::getpwuid_r(owner.user, &entry, buffer.data(), buffer.size(), &found);
    require((found != nullptr ? ::initgroups(entry.pw_name, owner.group) : ::setgroups(0, nullptr)) == 0, state_dir);
}

std::string read_seal_key(const Path& file) {
    if (!is_present(file)) {
        throw Failure(
            "{} is missing, and the store is of no use without it; copy it from another node, or `dkad "
            "restore` a backup, which holds both",
            file.string());
    }
    return value_or_throw(read_text_file(file, largest_secret).and_then([&](const std::string& text) {
        return parse_seal_key(text).map_error([&](const std::string& why) { return file.string() + ": " + why; });
    }));
}

}  // namespace

Result<std::string> parse_seal_key(std::string_view text) {
    auto key = base64_decode(trim(text));
    if (!key || key->size() != seal_key_size) {
        return fail("a seal key is {} bytes in base64", seal_key_size);
    }
    return std::move(*key);
}

void State::create_folder() const {
    const Path& folder = config_.state_dir;
    create_private_directory(folder);
    if (!std::filesystem::is_empty(folder)) {
        return;
    }
    std::filesystem::permissions(folder, std::filesystem::perms::owner_all);
    passwd entry{};
    passwd* found = nullptr;
    std::array<char, 4096> buffer{};
    if (::geteuid() == 0 && !owner_to_become(folder) && folder.string().starts_with("/var/lib/") &&
        ::getpwnam_r(service_user, &entry, buffer.data(), buffer.size(), &found) == 0 && found != nullptr) {
        require(::chown(folder.c_str(), entry.pw_uid, entry.pw_gid) == 0, folder);
    }
}

std::vector<Path> State::create_contents() const {
    std::vector<Path> created;
    const bool has_store = store::exists(location());
    create_private_directory(secrets());
    if (!has_store && !is_present(seal_key_file())) {
        create_file(created.emplace_back(seal_key_file()), base64_encode(crypto::random_bytes(seal_key_size)) + '\n',
                    Access::owner_only);
    }
    const store::Store store(location(), read_seal_key(seal_key_file()), store::Store::IfAbsent::create);
    if (!has_store && !config_.store_url) {
        created.push_back(location().sqlite_file);
    }
    if (!is_present(dkim_key_file())) {
        // Large providers still do not verify Ed25519.
        create_file(created.emplace_back(dkim_key_file()), crypto::private_key_pem(crypto::generate_rsa_key()),
                    Access::owner_only);
    }
    return created;
}

std::unique_ptr<store::Store> State::open_store() const {
    if (!is_present(seal_key_file()) && !store::exists(location())) {
        throw Failure("there is no store in {}; run `dkad init`, or `dkad restore` with a backup",
                      config_.state_dir.string());
    }
    return std::make_unique<store::Store>(location(), read_seal_key(seal_key_file()));
}

Result<mail::dkim::Signer> State::load_signer() const {
    const auto pem = read_text_file(dkim_key_file(), largest_secret);
    if (!pem) {
        return fail("{}; `dkad init` creates a DKIM key that is missing", pem.error());
    }
    return mail::dkim::Signer::load(config_.hostname(), config_.outbound.dkim_selector, *pem)
        .map_error([&](const std::string& why) { return dkim_key_file().string() + ": " + why; });
}

Descriptor State::lock(Use use) const {
    Descriptor folder(::open(config_.state_dir.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (folder && ::flock(folder.get(), (use == Use::sole ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0 &&
        errno == EWOULDBLOCK) {
        throw Failure("{} is in use by {}", config_.state_dir.string(),
                      use == Use::sole ? "a running dkad; stop it first" : "a restore");
    }
    return folder;
}

std::optional<Owner> owner_to_become(const Path& state_dir) {
    struct stat status{};
    if (::geteuid() != 0 || ::stat(state_dir.c_str(), &status) != 0 || status.st_uid == 0) {
        return std::nullopt;
    }
    return Owner{status.st_uid, status.st_gid};
}

ActingAsOwner::ActingAsOwner(const Path& state_dir) {
    if (const auto owner = owner_to_become(state_dir)) {
        own_group_ = ::getegid();
        take_groups_of(*owner, state_dir);
        require(::setegid(owner->group) == 0 && ::seteuid(owner->user) == 0, state_dir);
    }
}

ActingAsOwner::~ActingAsOwner() {
    if (own_group_ && (::seteuid(0) != 0 || ::setegid(*own_group_) != 0)) {
        log::error("cannot act as root again: {}", system_error_text());
    }
}

void become_owner(const Path& state_dir) {
    if (const auto owner = owner_to_become(state_dir)) {
        take_groups_of(*owner, state_dir);
        require(::setgid(owner->group) == 0 && ::setuid(owner->user) == 0, state_dir);
    }
}

}  // namespace dka::config
