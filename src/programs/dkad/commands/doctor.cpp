#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"

namespace dka::commands {

int run_doctor(const Config& config, const doctor::Options& options, Output output) {
    using Status = doctor::Checks::Status;
    static constexpr std::array<std::string_view, 3> names{"ok", "warning", "failure"};
    static constexpr std::array<std::string_view, 3> labels{"ok", "warn", "FAIL"};
    std::vector<std::string> findings;
    std::size_t warnings = 0;
    std::size_t failures = 0;
    doctor::Checks checks([&](Status status, std::string_view check, std::string_view detail, std::string_view fix) {
        const auto index = static_cast<std::size_t>(status);
        warnings += status == Status::warning ? 1 : 0;
        failures += status == Status::failure ? 1 : 0;
        findings.push_back(JsonObject()
                               .text("check", check)
                               .text("status", names.at(index))
                               .text("detail", detail)
                               .text("fix", fix)
                               .str());
        if (output == Output::for_people) {
            console::say("{:<6}{:<13}{}", labels.at(index), check, detail);
            if (!fix.empty()) {
                console::say("{:<6}{:<13}{}", "", "  fix:", fix);
            }
            console::flush();
        }
    });
    doctor::examine(checks, config, options);
    if (output == Output::json) {
        console::write_json(JsonObject().boolean("ok", failures == 0).raw("checks", json_array(findings)).str());
    } else {
        console::say("");
        console::say("Failures: {}; warnings: {}", failures, warnings);
    }
    return failures == 0 ? exit_done : exit_failed;
}

}  // namespace dka::commands
