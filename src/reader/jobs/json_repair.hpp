#pragma once

#include <optional>
#include <string>
#include <string_view>

// Undoes what mail programs and servers do to JSON that is typed into a message.
namespace dka::jobs {

struct Damage {
    bool curly_quotes = false;
    bool odd_spaces = false;
    bool broken_lines = false;

    bool any() const { return curly_quotes || odd_spaces || broken_lines; }
};

struct RepairedObject {
    // Of the object as it was sent.
    std::size_t length = 0;
    std::string json;
    Damage damage;
};

// The object that opens at `start`, if it closes. It may still not be valid JSON. Finding that out can take a look at
// all the rest of the text, so the bytes looked at are added to `effort`.
std::optional<RepairedObject> repair_object(std::string_view text, std::size_t start, std::size_t& effort);

// Whether this is one JSON object, though perhaps one that breaks a limit.
bool is_json_object(std::string_view text);

// Nothing but white space, the invisible kinds included.
bool is_blank(std::string_view text);

// Outlook writes a@b as a@b<mailto:a@b>, and a URL likewise.
std::string without_link_copies(std::string_view text);

}  // namespace dka::jobs
