#pragma once

#include <memory>
#include <optional>
#include <vector>

#include <sys/types.h>

#include "dka/config/config.hpp"
#include "dka/mail/dkim.hpp"
#include "dka/store/store.hpp"

namespace dka::config {

// The files in state_dir.
class State {
public:
    explicit State(const Config& config) : config_(config) {}

    Path secrets() const { return config_.state_dir / "secrets"; }
    Path seal_key_file() const { return secrets() / "seal.key"; }
    Path dkim_key_file() const { return secrets() / ("dkim-" + config_.outbound.dkim_selector + ".pem"); }
    Path postmaster_maildir() const { return config_.state_dir / "postmaster"; }
    store::Location location() const { return {config_.state_dir / "dkad.sqlite", config_.store_url}; }

    // Creates state_dir if need be. An empty one of root's under /var/lib goes to the service's user.
    void create_folder() const;
    // Creates the secrets and the store if need be, and returns what it created.
    std::vector<Path> create_contents() const;

    std::unique_ptr<store::Store> open_store() const;
    Result<mail::dkim::Signer> load_signer() const;

    enum class Use { shared, sole };
    // Lasts as long as the descriptor. Throws if another process's use stands in the way.
    Descriptor lock(Use use) const;

private:
    const Config& config_;
};

// From the text of a seal.key file.
Result<std::string> parse_seal_key(std::string_view text);

struct Owner {
    uid_t user = 0;
    gid_t group = 0;
};

// Whom root should become to work in this folder: nobody, if the caller is not root or the folder is root's.
std::optional<Owner> owner_to_become(const Path& state_dir);

// While it lasts, root acts as the owner of state_dir: it leaves files that the service can use, and cannot be led
// elsewhere by a link that the service has planted.
class ActingAsOwner {
public:
    explicit ActingAsOwner(const Path& state_dir);
    ActingAsOwner(const ActingAsOwner&) = delete;
    ~ActingAsOwner();

private:
    std::optional<gid_t> own_group_;
};

// The same for good.
void become_owner(const Path& state_dir);

}  // namespace dka::config
