#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/core/registration/fingerprints.hpp"

namespace dka::commands {
namespace {

using store::Event;
using Page = std::vector<Event>;

// These two read a page at a time, and visit outside any transaction, so that a pager holds up no erasure.
void for_each_page_of(store::Store& store, const Address& address, const std::function<void(Page)>& visit) {
    constexpr std::size_t page_size = 20;
    std::vector<std::int64_t> numbers;
    store.read([&](const store::Transaction& transaction) { numbers = transaction.history.numbers_of(address); });
    for (auto next = numbers.begin(); next != numbers.end();) {
        Page page;
        store.read([&](const store::Transaction& transaction) {
            for (; next != numbers.end() && page.size() < page_size; ++next) {
                std::ranges::move(transaction.history.after(*next - 1, *next), std::back_inserter(page));
            }
        });
        visit(std::move(page));
    }
}

void for_each_page_since(store::Store& store, Time since, const std::function<void(Page)>& visit) {
    std::int64_t next = 0;
    std::int64_t last = 0;
    store.read([&](const store::Transaction& transaction) {
        next = transaction.history.oldest_number();
        last = transaction.history.head().number;
    });
    while (next <= last) {
        Page page;
        store.read([&](const store::Transaction& transaction) {
            if (const std::int64_t first = transaction.history.skip_older(next, since);
                std::exchange(next, first) == first) {
                page = transaction.history.after(next - 1, last);
                next = page.empty() ? last + 1 : page.back().number + 1;
            }
        });
        visit(std::move(page));
    }
}

// An import does not ask the reader about each of its new keys, which may be millions.
void fill_in_fingerprints(Page& page, requests::Reader& reader) {
    std::vector<KeyMaterial> keys;
    std::vector<Fields*> gaps;
    const auto note_gap = [&](const std::string& record, Fields& fingerprints) {
        if (!record.empty() && fingerprints.empty()) {
            keys.push_back(registration::key_in_record(record));
            gaps.push_back(&fingerprints);
        }
    };
    for (Event& event : page) {
        note_gap(event.record, event.fingerprints.after);
        note_gap(event.former_record, event.fingerprints.before);
    }
    auto gap = gaps.begin();
    for (const registration::DescribedKey& key : registration::describe_keys(keys, reader)) {
        **gap++ = key.fingerprints();
    }
}

std::string json_of_event(const Event& event) {
    JsonObject json;
    json.text("time", format_iso8601(event.time)).text("action", event.action());
    if (!event.address.empty()) {
        json.text("email_address", event.address);
    }
    if (event.is_about_a_key()) {
        json.text("selector", event.selector)
            .number("version", event.version)
            .texts("fingerprints", event.fingerprints.after)
            .texts("former_fingerprints", event.fingerprints.before)
            .raw("former_record", event.former_record.empty() ? "null" : event.former_record);
    }
    for (const auto& [name, value] : event.details) {
        if (!value.empty()) {
            parse_number(value) ? json.raw(name, value) : json.text(name, value);
        }
    }
    json.text("via", event.cause.via).text("by", event.cause.by);
    return (event.cause.user.empty() ? json : json.text("user", event.cause.user)).str();
}

void print_event(const Event& event) {
    const store::Cause& cause = event.cause;
    Fields parts;
    if (event.is_about_a_key()) {
        parts = {event.address, "selector " + event.selector, fmt::format("version {}", event.version)};
    } else if (event.is_about_a_member()) {
        parts = {event.address};
    }
    for (const auto& [name, value] : event.details) {
        if (!value.empty()) {
            parts.push_back(fmt::format("{} {}", name, value));
        }
    }
    console::say("{}  {} {}; by {}", format_iso8601(event.time), event.action(), join(parts, ", "),
                 cause.user.empty() ? fmt::format("{} {}", cause.via, cause.by)
                                    : fmt::format("{}, run by {}", cause.by, cause.user));
    for (const std::string& fingerprint : event.fingerprints.after) {
        console::say("    now {}", fingerprint);
    }
    for (const std::string& fingerprint : event.fingerprints.before) {
        console::say("    was {}", fingerprint);
    }
}

}  // namespace

int show_history(const Config& config, const std::optional<Address>& address, Time since, Output output) {
    requests::Reader reader(config.if_unconfined);
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    since = std::max(since, SystemClock().now() - config.history.keep);
    std::size_t shown = 0;
    std::size_t forged = 0;
    const auto show = [&](Page page) {
        forged += std::ranges::count(page, Event::Kind::forged, &Event::kind);
        std::erase_if(page, [&](const Event& event) { return event.time < since || !event.is_for_people(); });
        fill_in_fingerprints(page, reader);
        for (const Event& event : page) {
            output == Output::json ? console::write_json_part((shown == 0 ? "[" : ",") + json_of_event(event))
                                   : print_event(event);
            ++shown;
        }
    };
    address ? for_each_page_of(*store, *address, show) : for_each_page_since(*store, since, show);
    if (output == Output::json) {
        console::write_json(shown == 0 ? "[]" : "]");
    } else if (shown == 0) {
        console::complain("No key{} has changed since {}.", address ? " of " + address->str() : "",
                          format_iso8601(since));
    }
    if (forged > 0) {
        throw Failure("rows of the history that fail their seal, and are left out: {}; run `dkad verify`", forged);
    }
    return shown > 0 || !address ? exit_done : exit_failed;
}

}  // namespace dka::commands
