#include "submission.hpp"

#include "candidates.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/text.hpp"

namespace dka::reader {
namespace {

using reading::PayloadMode;
using reading::Submission;

// A candidate as the tolerant mode reads it, and what that took.
struct Reading {
    Checked<Payload> payload;
    Damage repaired;
};

Reading read(const Candidate& candidate, const KeyLimits& limits) {
    if (candidate.carrier == Carrier::tnef) {
        return {reject(Reason::payload_malformed,
                       "Outlook packed your reply into winmail.dat, which only Outlook can open. Under Format Text, "
                       "choose Plain Text instead of Rich Text, and send it again.")};
    }
    if (candidate.carrier == Carrier::rich_text) {
        return {reject(Reason::payload_malformed,
                       "The attached file is rich text (RTF). Save it as plain text; in TextEdit, choose Format, then "
                       "Make Plain Text.")};
    }
    auto as_sent = Payload::parse(candidate.as_sent, limits);
    if (as_sent || !candidate.damage.any()) {
        return {std::move(as_sent)};
    }
    return {Payload::parse(candidate.repaired, limits), candidate.damage};
}

std::string describe_type(const std::string& type) {
    // Any other would be the sender's own text.
    constexpr std::array<std::string_view, 5> known{"application/octet-stream", "application/x-json", "text/json",
                                                    "text/x-json", "application/text"};
    return fmt::format(
        "The attachment's type is {}, and must be application/json or text/plain. Rename the file so "
        "that it ends in .txt.",
        is_among(type, known) ? type : "not one that can be read here");
}

// How a candidate departs from §6.1.
std::vector<std::string> departures(const Candidate& candidate, const Damage& damage) {
    std::vector<std::string> found;
    if (candidate.carrier == Carrier::html) {
        found.emplace_back("The JSON came only as HTML, and must be plain text.");
    } else if (candidate.carrier == Carrier::other_type) {
        found.push_back(describe_type(candidate.type));
    }
    if (candidate.has_text_around) {
        found.emplace_back(
            "There is other text around the JSON, such as a quoted mail, a signature or a footer. The "
            "JSON must stand alone.");
    }
    if (damage.curly_quotes) {
        found.emplace_back("Your mail program turned the straight quotes of the JSON into curly quotes.");
    }
    if (damage.odd_spaces) {
        found.emplace_back("The JSON holds no-break spaces or invisible characters.");
    }
    if (damage.broken_lines) {
        found.emplace_back("There is a line break inside a value; mail programs and servers break long lines.");
    }
    return found;
}

bool is_private(const Checked<Payload>& payload) {
    return !payload && payload.error().reason == Reason::key_private;
}

Checked<Payload> strictly(const Candidate& candidate, Reading reading) {
    std::vector<std::string> faults = departures(candidate, reading.repaired);
    if (faults.empty()) {
        return std::move(reading.payload);
    }
    // All at once, so that the next try works.
    if (!reading.payload) {
        faults.push_back(reading.payload.error().explanation);
    }
    const bool is_not_alone = candidate.has_text_around && candidate.carrier == Carrier::json_or_text;
    return reject(is_not_alone ? Reason::payload_not_alone : Reason::payload_malformed, "{}", join(faults, "\n"));
}

Checked<Payload> choose(const std::vector<Candidate>& candidates, PayloadMode mode, const KeyLimits& limits) {
    std::vector<Reading> readings;
    for (const Candidate& candidate : candidates) {
        if (const Reading& reading = readings.emplace_back(read(candidate, limits)); is_private(reading.payload)) {
            return reading.payload;
        }
    }
    const auto agrees = [&first = readings.front().payload](const Reading& other) {
        return first ? other.payload && *other.payload == *first : !other.payload;
    };
    if (candidates.size() > most_candidates || !std::ranges::all_of(readings, agrees)) {
        return reject(Reason::payload_ambiguous,
                      "Your mail holds more than one JSON request, and they differ. Send one request in each mail, "
                      "each with a token of its own.");
    }
    return mode == PayloadMode::strict ? strictly(candidates.front(), std::move(readings.front()))
                                       : std::move(readings.front().payload);
}

bool has_token_shape(std::string_view text) {
    return text.size() == token_length && std::ranges::all_of(text, is_alnum);
}

std::string guess_token(std::string_view text) {
    if (std::string named = without_spaces(rough_value(text, "token").value_or("")); has_token_shape(named)) {
        return named;
    }
    for (auto start = text.begin(); start != text.end();) {
        const auto end = std::find_if_not(start, text.end(), is_base64_letter);
        if (has_token_shape({start, end})) {
            return {start, end};
        }
        start = std::find_if(end, text.end(), is_base64_letter);
    }
    return "";
}

}  // namespace

std::optional<Submission> find_submission(std::span<const mime::Part> parts, bool is_reply, PayloadMode mode,
                                          const KeyLimits& limits) {
    const std::vector<Candidate> candidates = best_candidates(parts, is_reply);
    if (candidates.empty()) {
        return std::nullopt;
    }
    Submission submission{choose(candidates, mode, limits)};
    Checked<Payload>& payload = submission.payload;
    if (payload && payload->token.size() > reading::longest_token) {
        payload->token.resize(reading::longest_token);
    }
    const std::string& text = candidates.front().repaired;
    submission.token = payload ? payload->token : guess_token(text);
    submission.asks_to_delete = payload ? !payload->key : rough_value(text, "delete") == "true";
    return submission;
}

}  // namespace dka::reader
