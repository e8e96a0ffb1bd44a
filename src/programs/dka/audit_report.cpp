#include "audit_report.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"

namespace dka::cli {
namespace {

std::string json_of(std::uint64_t index, const OwnEntries::Entry& entry, const OwnEntries& own) {
    JsonObject object;
    object.number("index", static_cast<std::int64_t>(index))
        .boolean("accepted", entry.is_accepted)
        .boolean("opened", entry.opening.has_value());
    if (const auto& opening = entry.opening) {
        const auto selector = own.selector_of(*opening);
        object.text("time", format_iso8601(opening->time()))
            .raw("selector", selector ? json_quote(*selector) : "null")
            .boolean("deleted", opening->is_deletion())
            .raw("sha256", opening->is_deletion() ? "null" : json_quote(hex_encode(opening->key_hash())));
    }
    return object.str();
}

std::string describe(const OwnEntries::Entry& entry, const OwnEntries& own) {
    const auto& opening = entry.opening;
    if (!opening) {
        return entry.is_withheld ? "not opened: the server has erased or withholds what it was"
                                 : "not opened: that takes a token";
    }
    return fmt::format("{}  {}: {}", format_iso8601(opening->time()),
                       own.selector_of(*opening).value_or("another selector"),
                       opening->is_deletion() ? "deleted" : hex_encode(opening->key_hash()));
}

}  // namespace

void AuditReport::print(Output output) const {
    const std::size_t unaccepted = own.count_unaccepted();
    if (output == Output::json) {
        std::vector<std::string> entries;
        entries.reserve(own.entries.size());
        for (const auto& [index, entry] : own.entries) {
            entries.push_back(json_of(index, entry, own));
        }
        console::write_json(JsonObject()
                                .text("email_address", address.str())
                                .text("log_key", own.log_key)
                                .number("log_size", static_cast<std::int64_t>(own.searched.size()))
                                .number("unaccepted", static_cast<std::int64_t>(unaccepted))
                                .raw("entries", json_array(entries))
                                .texts("faults", faults)
                                .str());
        return;
    }
    console::say("Entries in the key log: {}; for {}: {}", own.searched.size(), address.str(), own.entries.size());
    const std::size_t width = std::to_string(own.searched.size()).size();
    for (const auto& [index, entry] : own.entries) {
        console::say("  {:>{}}  {:<12}  {}", index, width,
                     just_accepted.contains(index) ? "accepted now" : (entry.is_accepted ? "accepted" : "NEW"),
                     describe(entry, own));
    }
    if (unaccepted > 0) {
        console::say("Not accepted: {}. A key is shown by its SHA-256, as `sha256sum` prints it.", unaccepted);
        console::say(
            "If those changes are yours, run this again with --accept. If not, replace the key and tell the operator.");
    }
}

}  // namespace dka::cli
