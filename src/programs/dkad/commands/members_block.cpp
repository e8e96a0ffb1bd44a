#include "dka/base/terminal/console.hpp"
#include "dka/features/members/blocks.hpp"
#include "members_command.hpp"

namespace dka::commands {

int block_members(const Config& config, const std::vector<Address>& addresses, Output output) {
    for (const Address& address : addresses) {
        require_served(config, address.domain());
    }
    MembersCommand command(config, "members-block");
    Fields blocked;
    std::size_t keys = 0;
    for (const Address& address : addresses) {
        for (const members::BlockChange& change : members::block(command.context(), address)) {
            keys += change.keys_removed;
            if (change.address.empty() || is_among(change.address, blocked)) {
                continue;
            }
            blocked.push_back(change.address);
            if (output == Output::for_people) {
                console::say("Blocked {}{}; keys removed: {}", change.address, change.is_new ? "" : " already",
                             change.keys_removed);
            }
        }
    }
    command.sync_journal();
    if (output == Output::json) {
        console::write_json(JsonObject().texts("blocked", blocked).number("keys_removed", keys).str());
    }
    return exit_done;
}

int unblock_members(const Config& config, const std::vector<Address>& addresses, Output output) {
    MembersCommand command(config, "members-unblock");
    Fields unblocked;
    int status = exit_done;
    for (const Address& address : addresses) {
        for (const members::BlockChange& change : members::unblock(command.context(), address)) {
            if (change.is_new && !change.address.empty()) {
                unblocked.push_back(change.address);
            } else if (!change.is_new && !is_among(change.address, unblocked)) {
                console::complain("{} is not blocked.", change.address);
                status = exit_failed;
            }
        }
    }
    command.sync_journal();
    if (output == Output::json) {
        console::write_json(JsonObject().texts("unblocked", unblocked).str());
    } else if (!unblocked.empty()) {
        console::say("Unblocked {}. Keys do not come back unless you run `dkad keys reinstate`.",
                     join(unblocked, ", "));
    }
    return status;
}

}  // namespace dka::commands
