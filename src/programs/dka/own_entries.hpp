#pragma once

#include <map>
#include <set>

#include "dka/formats/tlog/entry.hpp"

namespace dka::cli {

// What the owner of an address has learnt from one log.
struct OwnEntries {
    struct Entry {
        // As the log has it.
        std::string bytes;
        std::optional<tlog::Opening> opening;
        bool is_accepted = false;
        // An audit has listed it.
        bool is_shown = false;
        // The server was shown a token, and did not open it.
        bool is_withheld = false;
    };

    // No honest log comes near it, and a dishonest one must not fill the memory.
    static constexpr std::size_t most_entries = 200'000;

    std::string log_key;
    // Empty until the server has proven it.
    std::string label;
    // Every bundle up to here has been searched.
    tlog::Frontier searched;
    std::set<std::string> selectors{Selector().str()};
    // By their index in the log.
    std::map<std::uint64_t, Entry> entries;

    static Result<OwnEntries> parse(std::string_view text);
    std::string str() const;

    // For one whose place in the log has been proven.
    Entry& enter(std::uint64_t index, const tlog::Opening& opening);
    // Returns which. Once an audit has listed new entries, the user means those, and not any that have come since.
    std::set<std::uint64_t> accept();
    // If it is among `selectors`.
    std::optional<std::string> selector_of(const tlog::Opening& opening) const;
    std::size_t count_unaccepted() const;
};

}  // namespace dka::cli
