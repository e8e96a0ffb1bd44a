#include "dka/core/registration/audit.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"

namespace dka::registration {

void audit(const store::Event& event) {
    if (event.kind == store::Event::Kind::forged) {
        log::error("row {} of the history fails its seal: something other than dkad changed it; run `dkad verify`",
                   event.number);
    }
    const bool is_one_of_many =
        event.kind == store::Event::Kind::listed || (event.is_about_a_key() && event.cause.via == "import");
    if (!event.is_for_people() || is_one_of_many) {
        return;
    }
    const std::string version = event.is_about_a_key() ? std::to_string(event.version) : "";
    const std::string after = join(event.fingerprints.after, ",");
    const std::string before = join(event.fingerprints.before, ",");
    // The line's own time misleads for a change that was made while no daemon ran.
    const std::string at = SystemClock().now() - event.time > Seconds(2) ? format_iso8601(event.time) : "";
    std::vector<log::Field> fields{
        {"action", event.action()}, {"address", event.address}, {"selector", event.selector}, {"version", version}};
    for (const auto& [name, value] : event.details) {
        fields.push_back({name, value});
    }
    fields.insert(
        fields.end(),
        {{"by", event.cause.by}, {"user", event.cause.user}, {"fingerprint", after}, {"former", before}, {"at", at}});
    log::event(log::Level::info, "audit", fields);
}

}  // namespace dka::registration
