#pragma once

#include <memory>
#include <vector>

#include "dka/formats/message/dkim.hpp"
#include "dka/programs/dkad/config/config.hpp"
#include "dka/programs/dkad/state/owner.hpp"
#include "dka/store/rotation.hpp"

namespace dka::state {

using config::Config;

// The files in state_dir.
class State {
public:
    explicit State(const Config& config) : config_(config) {}

    Path secrets() const { return config_.state_dir / "secrets"; }
    Path seal_key_file() const { return secrets() / "seal.key"; }
    Path dkim_key_file() const { return secrets() / ("dkim-" + config_.outbound.dkim_selector + ".pem"); }
    Path postmaster_maildir() const { return config_.state_dir / "postmaster"; }
    Path checkpoint_file() const { return config_.state_dir / "log.checkpoint"; }
    store::Location location() const {
        return {config_.state_dir / "dkad.sqlite", config_.store_url, checkpoint_file()};
    }

    // Creates state_dir if need be. A new one of root's under /var/lib goes to the service's user.
    void create_folder() const;
    // Creates the secrets and the store if need be, and returns what it created.
    std::vector<Path> create_contents() const;

    // While it is open, nothing can restore the state or rotate its key.
    std::unique_ptr<store::Store> open_store() const;
    // However it ends, one of the two keys is in force for everything. `more` is part of the same transaction.
    store::Rotation rotate_seal(const store::Store::Work& more, const store::OnProgress& on_logging) const;
    Result<message::dkim::Signer> load_signer() const;

    enum class Use { shared, sole };
    // Lasts as long as the descriptor. Throws if another process's use stands in the way.
    Descriptor lock(Use use) const;

private:
    Path next_seal_key_file() const { return secrets() / "seal.key.next"; }
    // The caller must have the lock.
    std::string seal_key() const;

    const Config& config_;
};

// From the text of a seal.key file.
Result<std::string> parse_seal_key(std::string_view text);

}  // namespace dka::state
