#include "dka/base/terminal/console.hpp"
#include "dka/features/members/reinstating.hpp"
#include "members_command.hpp"

namespace dka::commands {

int reinstate_keys(const Config& config, const std::vector<Address>& addresses, const ReinstateOptions& options,
                   Output output) {
    using Audience = registration::Notices::Audience;
    for (const Address& address : addresses) {
        require_served(config, address.domain());
    }
    const Audience audience = !options.sends_mail     ? Audience::nobody
                              : addresses.size() == 1 ? Audience::one
                                                      : Audience::many;
    const MembersCommand command(config, "keys-reinstate");
    Fields listed;
    int status = exit_done;
    for (const Address& address : addresses) {
        const auto keys =
            members::reinstate(command.context(), address, {options.selector, options.is_confirmed, audience});
        if (!keys) {
            console::complain("dkad: nothing was reinstated for {}: {}", address.str(), keys.error());
            status = exit_failed;
            continue;
        }
        for (const auto& [record, key] : *keys) {
            const Fields fingerprints = key.fingerprints();
            const RecordName& name = record.name;
            listed.push_back(JsonObject()
                                 .text("email_address", name.address.str())
                                 .text("selector", name.selector.str())
                                 .number("version", record.version)
                                 .texts("fingerprints", fingerprints)
                                 .str());
            if (output == Output::for_people) {
                console::say("Reinstated {}, selector {}, as version {}: {}", name.address.str(), name.selector.str(),
                             record.version, join(fingerprints, ", "));
            }
        }
    }
    if (output == Output::json) {
        console::write_json(JsonObject().raw("keys", json_array(listed)).str());
    }
    return status;
}

}  // namespace dka::commands
