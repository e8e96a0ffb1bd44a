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
        return {config_.state_dir / "dkad.sqlite", config_.store_url, checkpoint_file(), config_.history.journal};
    }

    // Creates state_dir and the journal's folder if need be. A new state_dir of root's under /var/lib goes to the
    // service's user, and a new journal's folder to the owner of state_dir.
    void create_folder() const;
    // Creates the secrets and the store if need be, and returns what it created.
    std::vector<Path> create_contents() const;

    // While it is open, nothing can restore the state or rotate its key.
    std::unique_ptr<store::Store> open_store() const;
    // However it ends, one of the two keys is in force for everything. `more` is part of the same transaction.
    store::Rotation rotate_seal(const store::Store::Work& more, const store::OnProgress& on_logging,
                                store::Cause cause) const;
    Result<message::dkim::Signer> load_signer() const;

    // From before a restore reads anything until it is done, this file says that the state must not be used.
    Path restore_mark() const { return config_.state_dir / "restoring"; }

    enum class Use { shared, sole };
    // Lasts as long as the descriptor. Throws if another process's use stands in the way.
    Descriptor lock(Use use) const;
    // This is the same for the journal's folder, which a config with another state_dir may name too.
    Descriptor lock_journal(Use use) const;

private:
    Path next_seal_key_file() const { return secrets() / "seal.key.next"; }
    // The caller of these two must have the lock.
    void require_no_unfinished_restore() const;
    std::string seal_key() const;

    const Config& config_;
};

bool is_within(const Path& path, const Path& folder);

// `init` and `doctor` both give these two.
std::string advice_on_shared_disk(const Config& config);
constexpr std::string_view fix_for_shared_disk =
    "set journal under [history] to a folder on another volume, or copy it away every minute; see backup.md in the "
    "manual";

// From the text of a seal.key file.
Result<std::string> parse_seal_key(std::string_view text);

}  // namespace dka::state
