#include "own_entries.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka::cli {
namespace {

// entry INDEX accepted|shown|new BYTES OPENING|withheld|unopened
bool read_entry(std::string_view words, OwnEntries& own) {
    const auto index = tlog::parse_tree_size(take_until(words, ' '));
    const std::string_view state = take_until(words, ' ');
    const OwnEntries::Entry entry{base64_decode(take_until(words, ' ')).value_or(""),
                                  tlog::Opening::parse(base64_decode(words).value_or("")), state == "accepted",
                                  state == "shown", words == "withheld"};
    return index && (entry.is_accepted || entry.is_shown || state == "new") && !entry.bytes.empty() &&
           (entry.opening ? entry.opening->entry(own.label) == entry.bytes
                          : entry.is_withheld || words == "unopened") &&
           own.entries.emplace(*index, entry).second;
}

bool read_line(std::string_view line, OwnEntries& own) {
    const std::string_view name = take_until(line, ' ');
    if (name == "log") {
        own.log_key = line;
        return true;
    }
    if (name == "label") {
        own.label = tlog::parse_hash(line).value_or("");
        return !own.label.empty();
    }
    if (name == "searched") {
        const auto searched = tlog::Frontier::parse(base64_decode(line).value_or(""));
        own.searched = searched.value_or(tlog::Frontier());
        return searched.has_value();
    }
    if (name == "selector") {
        return Selector::parse(line).map([&](const Selector& read) { own.selectors.insert(read.str()); }).has_value();
    }
    return name == "entry" && read_entry(line, own);
}

}  // namespace

Result<OwnEntries> OwnEntries::parse(std::string_view text) {
    OwnEntries own;
    bool is_whole = false;
    for (std::size_t number = 1; !text.empty(); ++number) {
        if (const std::string_view line = trim(take_line(text)); line == "end") {
            is_whole = true;
        } else if (!line.empty() && !read_line(line, own)) {
            return fail("line {} is malformed", number);
        }
    }
    // An entry that was cut off would never be searched for again.
    return is_whole ? Result<OwnEntries>(std::move(own)) : fail("its end is missing");
}

std::string OwnEntries::str() const {
    std::string text = fmt::format("log {}\n", log_key);
    if (!label.empty()) {
        text += fmt::format("label {}\nsearched {}\n", base64_encode(label), base64_encode(searched.bytes()));
    }
    for (const std::string& selector : selectors) {
        text += fmt::format("selector {}\n", selector);
    }
    for (const auto& [index, entry] : entries) {
        text += fmt::format(
            "entry {} {} {} {}\n", index, entry.is_accepted ? "accepted" : (entry.is_shown ? "shown" : "new"),
            base64_encode(entry.bytes),
            entry.opening ? base64_encode(entry.opening->bytes()) : (entry.is_withheld ? "withheld" : "unopened"));
    }
    return text + "end\n";
}

OwnEntries::Entry& OwnEntries::enter(std::uint64_t index, const tlog::Opening& opening) {
    Entry& entry = entries[index];
    std::string bytes = opening.entry(label);
    const bool is_same = entry.bytes == bytes;
    entry = {std::move(bytes), opening, is_same && entry.is_accepted, is_same && entry.is_shown};
    return entry;
}

std::set<std::uint64_t> OwnEntries::accept() {
    const auto is_pending = [](const auto& each) { return each.second.is_shown && !each.second.is_accepted; };
    const bool means_all = std::ranges::none_of(entries, is_pending);
    std::set<std::uint64_t> accepted;
    for (auto& [index, entry] : entries) {
        if ((means_all || entry.is_shown) && !std::exchange(entry.is_accepted, true)) {
            accepted.insert(index);
        }
    }
    return accepted;
}

std::optional<std::string> OwnEntries::selector_of(const tlog::Opening& opening) const {
    const auto found = std::ranges::find(selectors, opening.selector_hash(), [&](const std::string& selector) {
        return tlog::Opening::hash_of(label, Selector::parse(selector).value());
    });
    return found != selectors.end() ? std::optional(*found) : std::nullopt;
}

std::size_t OwnEntries::count_unaccepted() const {
    return std::ranges::count_if(entries, [](const auto& each) { return !each.second.is_accepted; });
}

}  // namespace dka::cli
