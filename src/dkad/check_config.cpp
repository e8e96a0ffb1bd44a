#include "commands.hpp"
#include "dka/base/console.hpp"
#include "dka/base/json.hpp"
#include "setup.hpp"
#include "state.hpp"
#include "zone_setup.hpp"

namespace dka::dkad {
namespace {

// Before `dkad init` there is no state to find fault with.
void check_files(const Config& config, Faults& faults, std::vector<std::string>& warnings) {
    const ActingAsOwner acting(config.state_dir);
    if (const auto identity = net::TlsIdentity::load(config.tls.files, config.tls.options); !identity) {
        faults.push_back(identity.error());
    }
    if (const auto relay = load_relay(config); !relay) {
        faults.push_back(relay.error());
    }
    if (const auto server = load_zone_server(config); !server) {
        faults.push_back(server.error());
    }
    const State state(config);
    if (const auto signer = state.load_signer(); !signer) {
        std::error_code unreadable;
        (std::filesystem::exists(state.secrets(), unreadable) ? faults : warnings).push_back(signer.error());
    }
}

}  // namespace

int check_config(const Path& config_file, Output output) {
    const auto config = load_config(config_file);
    Faults faults = config ? Faults() : config.error();
    std::vector<std::string> warnings = config ? config->warnings : std::vector<std::string>();
    if (config) {
        check_files(*config, faults, warnings);
    }
    if (output == Output::json) {
        console::write_json(
            JsonObject().boolean("ok", faults.empty()).texts("errors", faults).texts("warnings", warnings).str());
        return faults.empty() ? exit_done : exit_bad_usage;
    }
    for (const std::string& warning : warnings) {
        console::complain("warning: {}", warning);
    }
    if (!faults.empty()) {
        throw BadUsage{std::move(faults)};
    }
    console::say("{} is valid.", config_file.string());
    return exit_done;
}

}  // namespace dka::dkad
