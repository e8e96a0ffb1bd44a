#include "submission.hpp"

#include "attached_key.hpp"
#include "candidates.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "typed_words.hpp"

namespace dka::jobs {
namespace {

using requests::PayloadMode;
using requests::Submission;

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
                       "The attached file is rich text (RTF). Save it as plain text, named key.txt; in TextEdit, "
                       "choose Format, then Make Plain Text.")};
    }
    auto as_sent = Payload::parse(candidate.as_sent, limits, keyfile::hazard_in);
    if (as_sent || !candidate.damage.any()) {
        return {std::move(as_sent)};
    }
    return {Payload::parse(candidate.repaired, limits, keyfile::hazard_in), candidate.damage};
}

Phrase describe_type(const Candidate& candidate) {
    // Any other would be the sender's own text.
    constexpr std::array<std::string_view, 5> known{"application/octet-stream", "application/x-json", "text/json",
                                                    "text/x-json", "application/text"};
    const Phrase cause =
        is_among(candidate.type, known)
            ? phrase("The attachment's type is {0}, and must be application/json or text/plain.", candidate.type)
            : phrase(
                  "The attachment's type is not one that can be read here, and must be application/json or "
                  "text/plain.");
    if (!to_lower(candidate.file_name).ends_with(".txt")) {
        return phrase("{0} Rename the file so that it ends in .txt.", cause);
    }
    return phrase(
        "{0} Its name is right, but your mail program or script gave it that type all the same. Set the type to "
        "text/plain if you can, or attach it in another program, such as your webmail. Or make the JSON the whole "
        "text of a plain-text mail, with no quotation or signature.",
        cause);
}

// How a candidate departs from §6.1. Mail programs do such things to what is typed, and editors to a file.
std::vector<Phrase> departures(const Candidate& candidate, const Damage& damage) {
    std::vector<Phrase> found;
    const auto add_if = [&](bool holds, const Phrase& if_typed, const Phrase& if_attached) {
        if (holds) {
            found.push_back(candidate.is_attached ? if_attached : if_typed);
        }
    };
    if (candidate.carrier == Carrier::other_type) {
        found.push_back(describe_type(candidate));
    }
    add_if(candidate.carrier == Carrier::html, phrase("The JSON came only as HTML, and must be plain text."),
           phrase("The attached file is HTML. Save it as plain text, named key.txt."));
    add_if(candidate.has_text_around,
           phrase("There is other text around the JSON, such as a quoted mail, a signature or a footer. The JSON must "
                  "stand alone."),
           phrase("The attached file has other text around the JSON, which must stand alone. Remove all that is "
                  "outside its outer braces."));
    add_if(damage.curly_quotes, phrase("Your mail program turned the straight quotes of the JSON into curly quotes."),
           phrase("The attached file has curly quotes. Turn off smart quotes in your editor, and type straight ones in "
                  "their place."));
    add_if(damage.odd_spaces, phrase("The JSON holds no-break spaces or invisible characters."),
           phrase("The attached file holds no-break spaces or invisible characters. Remove all spaces from around its "
                  "names and values."));
    add_if(damage.broken_lines,
           phrase("There is a line break inside a value; mail programs and servers break long lines."),
           phrase("The attached file has a line break inside a value, as base64 writes them into a long key. Join the "
                  "lines of that value into one. This gives the key as one line: {0}",
                  encoding_command));
    return found;
}

bool is_private(const Checked<Payload>& payload) {
    return !payload && payload.error().reason == Reason::key_private;
}

Checked<Payload> strictly(const Candidate& candidate, Reading reading) {
    std::vector<Phrase> faults = departures(candidate, reading.repaired);
    if (faults.empty()) {
        return std::move(reading.payload);
    }
    // All at once, so that the next try works.
    if (!reading.payload) {
        faults.push_back(reading.payload.error().explanation);
    }
    const bool is_not_alone = candidate.has_text_around && candidate.carrier == Carrier::json_or_text;
    return reject_with(is_not_alone ? Reason::payload_not_alone : Reason::payload_malformed,
                       Phrase::one_a_line(std::move(faults)));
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

// A robot may repeat our letter in any mangled form, so its token counts only inside what was meant as JSON.
std::string guess_token(std::string_view text, std::span<const mime::Part> parts, const Circumstances& circumstances) {
    if (std::string named = without_spaces(rough_value(text, "token").value_or("")); has_token_shape(named)) {
        return named;
    }
    const std::string_view nearby = token_shaped_word(text);
    if (circumstances.is_automatic) {
        return std::string(trim(text).starts_with('{') ? nearby : "");
    }
    return nearby.empty() ? Traces::in(parts, circumstances.subject).token : std::string(nearby);
}

}  // namespace

std::optional<Submission> find_submission(std::span<const mime::Part> parts, const Circumstances& circumstances,
                                          const requests::PayloadRules& rules) {
    const std::vector<Candidate> candidates = best_candidates(parts, circumstances.is_reply);
    // JSON says more exactly what is wanted, unless it is only quoted from an earlier try.
    if (rules.takes_attached_keys && !circumstances.is_automatic &&
        (candidates.empty() || candidates.front().is_quoted || candidates.front().carrier == Carrier::tnef)) {
        if (const auto word = TypedWords::in(parts).request_word) {
            return attached_keys_in(parts, *word, circumstances, rules);
        }
    }
    if (candidates.empty()) {
        return std::nullopt;
    }
    Submission submission{choose(candidates, rules.mode, rules.limits)};
    Checked<Payload>& payload = submission.payload;
    if (payload && payload->token.size() > requests::longest_token) {
        payload->token.resize(requests::longest_token);
    }
    const std::string& text = candidates.front().repaired;
    submission.token = payload ? payload->token : guess_token(text, parts, circumstances);
    submission.asks_to_delete =
        payload ? !payload->key
                : rough_value(text, "delete") == "true" || rough_value(text, removal_member).has_value();
    submission.is_attached = candidates.front().is_attached && candidates.front().carrier != Carrier::tnef;
    if (payload && payload->key) {
        std::string file = payload->key->file();
        submission.identity = keyfile::identify(payload->is_addition ? keyfile::tidied(std::move(file)) : file);
    }
    return submission;
}

}  // namespace dka::jobs
