#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/credentials.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {

int check_config(const Path& config_file, Output output) {
    const auto config = load_config(config_file);
    Faults faults = config ? Faults() : config.error();
    std::vector<std::string> warnings = config ? config->warnings : std::vector<std::string>();
    if (config) {
        const ActingAsOwner acting(config->state_dir);
        const auto credentials = load_credentials(*config, &warnings);
        faults = credentials ? Faults() : credentials.error();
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

}  // namespace dka::commands
