#include "commands.hpp"
#include "dka/base/console.hpp"
#include "dka/base/json.hpp"
#include "dka/config/state.hpp"

namespace dka::dkad {

int report_records(std::string_view done, const store::Verification& found, Output output) {
    if (output == Output::json) {
        console::write_json(JsonObject()
                                .boolean("ok", found.faults.empty())
                                .number("records", found.records)
                                .texts("faults", found.faults)
                                .str());
    } else {
        for (const std::string& fault : found.faults) {
            console::say("{}", fault);
        }
        console::say("Records {}: {}{}", done, found.records,
                     found.faults.empty() ? "" : fmt::format("; faults: {}", found.faults.size()));
    }
    return found.faults.empty() ? exit_done : exit_failed;
}

int verify(const Config& config, Output output) {
    const ActingAsOwner acting(config.state_dir);
    return report_records("verified", store::verify(*State(config).open_store()), output);
}

}  // namespace dka::dkad
