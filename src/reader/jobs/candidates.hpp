#pragma once

#include <span>
#include <string>
#include <vector>

#include "dka/reader/mime/parts.hpp"
#include "json_repair.hpp"

// Finds whatever in a mail may be meant as its payload.
namespace dka::jobs {

// What holds a candidate.
enum class Carrier { json_or_text, html, other_type, rich_text, tnef };

struct Candidate {
    std::string as_sent;
    std::string repaired;
    Damage damage;
    Carrier carrier = Carrier::json_or_text;
    // Of its part.
    std::string type;
    bool has_text_around = false;
    // These two are of its part as well.
    bool is_attached = false;
    std::string file_name;
    bool is_quoted = false;
};

constexpr std::size_t most_candidates = 8;

// Those of the best rank, up to one more than `most_candidates`. Parts that satisfy §6.1 outrank text that had to be
// searched, and unquoted text outranks quoted.
std::vector<Candidate> best_candidates(std::span<const mime::Part> parts, bool is_reply);

// What follows "name": in text that need not be valid JSON, without quotes.
std::optional<std::string_view> rough_value(std::string_view text, std::string_view name);

}  // namespace dka::jobs
