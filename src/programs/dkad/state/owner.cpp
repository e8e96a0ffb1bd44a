#include "dka/programs/dkad/state/owner.hpp"

#include <array>

#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dka/base/base/log.hpp"

namespace dka::state {
namespace {

constexpr const char* service_user = "dkad";

void require(bool succeeded, const Path& state_dir) {
    if (!succeeded) {
        throw Failure("cannot act as the owner of {}: {}", state_dir.string(), system_error_text());
    }
}

void set_home(const char* folder) {
    ::setenv("HOME", folder, 1);  // NOLINT(concurrency-mt-unsafe): only libpq reads it, and no thread connects now
}

// The user's other groups count: ssl-cert, say, may be what opens the TLS key. So does its home, where libpq looks for
// passwords and certificates.
void take_surroundings_of(const Owner& owner, const Path& state_dir) {
    const std::optional<Account> account = account_of(owner.user);
    require((account ? ::initgroups(account->name.c_str(), owner.group) : ::setgroups(0, nullptr)) == 0, state_dir);
    set_home(account && ::access(account->home.c_str(), F_OK) == 0 ? account->home.c_str() : state_dir.c_str());
}

}  // namespace

std::optional<Account> account_of(uid_t user) {
    passwd entry{};
    passwd* found = nullptr;
    std::array<char, 4096> buffer{};
    ::getpwuid_r(user, &entry, buffer.data(), buffer.size(), &found);
    return found != nullptr ? std::optional(Account{entry.pw_name, entry.pw_dir}) : std::nullopt;
}

std::optional<Owner> owner_to_become(const Path& state_dir) {
    struct stat status{};
    if (::geteuid() != 0 || ::stat(state_dir.c_str(), &status) != 0 || status.st_uid == 0) {
        return std::nullopt;
    }
    return Owner{status.st_uid, status.st_gid};
}

void give_to_service(const Path& state_dir) {
    passwd entry{};
    passwd* found = nullptr;
    std::array<char, 4096> buffer{};
    if (::geteuid() == 0 && !owner_to_become(state_dir) &&
        ::getpwnam_r(service_user, &entry, buffer.data(), buffer.size(), &found) == 0 && found != nullptr) {
        require(::chown(state_dir.c_str(), entry.pw_uid, entry.pw_gid) == 0, state_dir);
    }
}

void give_to_owner(const Path& path, const Path& state_dir) {
    if (const auto owner = owner_to_become(state_dir);
        owner && ::lchown(path.c_str(), owner->user, owner->group) != 0) {
        throw Failure("cannot give {} to the service: {}", path.string(), system_error_text());
    }
}

ActingAsOwner::ActingAsOwner(const Path& state_dir) {
    if (const auto owner = owner_to_become(state_dir)) {
        const char* home = secure_getenv("HOME");
        own_home_ = home != nullptr ? home : "";
        own_group_ = ::getegid();
        take_surroundings_of(*owner, state_dir);
        require(::setegid(owner->group) == 0 && ::seteuid(owner->user) == 0, state_dir);
    }
}

ActingAsOwner::~ActingAsOwner() {
    if (!own_group_) {
        return;
    }
    set_home(own_home_.c_str());
    if (::seteuid(0) != 0 || ::setegid(*own_group_) != 0) {
        log::error("cannot act as root again: {}", system_error_text());
    }
}

void become_owner(const Path& state_dir) {
    if (const auto owner = owner_to_become(state_dir)) {
        take_surroundings_of(*owner, state_dir);
        require(::setgid(owner->group) == 0 && ::setuid(owner->user) == 0, state_dir);
    }
}

}  // namespace dka::state
