#pragma once

#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/features/members/context.hpp"

namespace dka::commands {

// It holds what a command about members needs, and acts as the owner of the state for as long as it lives.
class MembersCommand {
public:
    MembersCommand(const Config& config, std::string name)
        : reader_(config.if_unconfined),
          acting_(config.state_dir),
          store_(State(config).open_store()),
          context_{*store_, reader_, config.policy, cause_of_command(std::move(name))} {}

    const members::Context& context() const { return context_; }
    void sync_journal() {
        sync_journal_or_warn(*store_, "The change is in force, but a restore would undo it until that is mended.");
    }

private:
    requests::Reader reader_;
    ActingAsOwner acting_;
    std::unique_ptr<store::Store> store_;
    members::Context context_;
};

// A mistyped domain would otherwise seem to have worked.
inline void require_served(const Config& config, const Domain& domain) {
    if (!is_among(domain, config.policy.domains)) {
        throw BadUsage{{fmt::format("{} is not among the domains of {}", domain.str(), config.file.string())}};
    }
}

}  // namespace dka::commands
