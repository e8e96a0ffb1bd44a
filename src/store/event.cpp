#include "dka/store/event.hpp"

#include <algorithm>
#include <array>

#include "history_rows.hpp"

namespace dka::store {
namespace {

constexpr std::array<std::string_view, 19> action_names{
    "mark",      "stored",       "deleted",   "spent-token", "removed-key", "logged", "listed",
    "left",      "blocked",      "unblocked", "synced",      "opened",      "erased", "imported",
    "began-log", "rotated-seal", "restored",  "forged",      "unknown"};
static_assert(action_names.size() == static_cast<std::size_t>(Event::Kind::unknown) + 1);

}  // namespace

std::string_view Event::action() const {
    return action_names.at(static_cast<std::size_t>(kind));
}

std::string_view Event::detail(std::string_view name) const {
    const auto found = std::ranges::find_if(details, [&](const auto& each) { return each.first == name; });
    return found != details.end() ? std::string_view(found->second) : std::string_view();
}

std::string Event::packed(std::size_t least_size) const {
    Fields pairs;
    for (const auto& [name, value] : details) {
        pairs.insert(pairs.end(), {name, value});
    }
    Fields entries;
    for (const LoggedEntry& each : redo.log_entries) {
        entries.insert(entries.end(), {as_field(static_cast<std::int64_t>(each.position)), each.entry, each.opening});
    }
    std::string bytes = pack({pack({std::string(action()), as_field(previous_stamp), cause.via, cause.by, cause.user,
                                    address, selector, as_field(version), record, former_record,
                                    pack(fingerprints.before), pack(fingerprints.after), pack(pairs), redo.record_id,
                                    as_field(redo.sequence), pack(entries), redo.erased_mailbox, pack(redo.values)})});
    bytes.resize(std::max(bytes.size(), least_size));
    return bytes;
}

Event Event::unpacked(std::string_view packed) {
    constexpr std::size_t length_size = 4;
    Fields fields = unpack(packed.substr(length_size, from_big_endian(packed.substr(0, length_size))));
    std::size_t taken = 0;
    const auto take = [&] { return std::move(fields.at(taken++)); };
    const auto* name = std::ranges::find(action_names, take());
    if (name == action_names.end()) {
        return {.kind = Kind::unknown};
    }
    Event event{.kind = static_cast<Kind>(name - action_names.begin()), .previous_stamp = number_in(take())};
    event.cause = {take(), take(), take()};
    event.address = take();
    event.selector = take();
    event.version = number_in(take());
    event.record = take();
    event.former_record = take();
    event.fingerprints = {unpack(take()), unpack(take())};
    const Fields pairs = unpack(take());
    for (std::size_t index = 0; index < pairs.size(); index += 2) {
        event.details.emplace_back(pairs[index], pairs.at(index + 1));
    }
    event.redo = {take(), number_in(take())};
    const Fields entries = unpack(take());
    for (std::size_t index = 0; index < entries.size(); index += 3) {
        event.redo.log_entries.push_back(
            {from_big_endian(entries[index]), entries.at(index + 1), entries.at(index + 2)});
    }
    event.redo.erased_mailbox = take();
    event.redo.values = unpack(take());
    return event;
}

}  // namespace dka::store
