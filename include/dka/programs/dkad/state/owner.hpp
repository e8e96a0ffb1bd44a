#pragma once

#include <optional>
#include <string>

#include <sys/types.h>

#include "dka/base/base/files.hpp"

// How root works in a state folder that belongs to the service's user.
namespace dka::state {

struct Owner {
    uid_t user = 0;
    gid_t group = 0;
};

struct Account {
    std::string name;
    Path home;
};

// A container's user may have none.
std::optional<Account> account_of(uid_t user);

// Whom root should become to work in this folder: nobody, if the caller is not root or the folder is root's.
std::optional<Owner> owner_to_become(const Path& state_dir);

// Does nothing unless root has the folder, and the package has made that user.
void give_to_service(const Path& state_dir);

// Does nothing unless root would become that owner.
void give_to_owner(const Path& path, const Path& state_dir);

// While it lasts, root acts as the owner of state_dir: it leaves files that the service can use, and cannot be led
// elsewhere by a link that the service has planted.
class ActingAsOwner {
public:
    explicit ActingAsOwner(const Path& state_dir);
    ActingAsOwner(const ActingAsOwner&) = delete;
    ~ActingAsOwner();

private:
    std::optional<gid_t> own_group_;
    std::string own_home_;
};

// The same for good.
void become_owner(const Path& state_dir);

}  // namespace dka::state
