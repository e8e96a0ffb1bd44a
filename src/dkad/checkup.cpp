#include "checkup.hpp"

#include "dka/base/console.hpp"
#include "dka/base/json.hpp"

namespace dka::dkad {

void Checkup::add(Status status, std::string_view check, std::string_view detail, std::string_view fix) {
    constexpr std::array<std::string_view, 3> names{"ok", "warning", "failure"};
    constexpr std::array<std::string_view, 3> labels{"ok", "warn", "FAIL"};
    const auto index = static_cast<std::size_t>(status);
    warnings_ += status == Status::warning ? 1 : 0;
    failures_ += status == Status::failure ? 1 : 0;
    findings_.push_back(JsonObject()
                            .text("check", check)
                            .text("status", names.at(index))
                            .text("detail", detail)
                            .text("fix", fix)
                            .str());
    if (output_ == Output::for_people) {
        console::say("{:<6}{:<13}{}", labels.at(index), check, detail);
        if (!fix.empty()) {
            console::say("{:<6}{:<13}{}", "", "  fix:", fix);
        }
        console::flush();
    }
}

int Checkup::conclude() const {
    if (output_ == Output::json) {
        console::write_json(JsonObject().boolean("ok", failures_ == 0).raw("checks", json_array(findings_)).str());
    } else {
        console::say("");
        console::say("Failures: {}; warnings: {}", failures_, warnings_);
    }
    return failures_ == 0 ? exit_done : exit_failed;
}

}  // namespace dka::dkad
