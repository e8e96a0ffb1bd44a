#include "candidates.hpp"

#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/key_material.hpp"
#include "dka/reader/mime/html.hpp"
#include "dka/reader/mime/tnef.hpp"
#include "quoting.hpp"

namespace dka::jobs {
namespace {

// A plain part and its HTML twin may be wrapped differently, so they have ranks of their own and never disagree.
enum class Rank { conforming, unquoted, unquoted_html, unquoted_broken, quoted, quoted_html, unrecognised };

// Each false start can cost a pass over the rest of its passage, which would add up to quadratic time.
constexpr std::size_t most_passes = 12;

bool is_quote_byte(char c) {
    return c == '"' || c == '\'' || !is_ascii(c);
}

// Whether the text has a member that only a payload would have. Our letters name them only inside the template.
bool has_payload_member(std::string_view text) {
    const std::string lower = to_lower(text);
    for (const std::string_view name : {"token", "public_key"}) {
        for (std::size_t at = 0; (at = lower.find(name, at)) != lower.npos;) {
            at += name.size();
            const std::string_view after = std::string_view(lower).substr(at, 10);
            const std::string_view gap = after.substr(0, after.find(':'));
            const bool is_member = gap.size() < after.size() &&
                                   std::ranges::all_of(gap, [](char c) { return is_quote_byte(c) || is_space(c); });
            // "token:" is also prose, and French puts a no-break space before its colon.
            if (is_member && (name != "token" || !is_blank(gap))) {
                return true;
            }
        }
    }
    return false;
}

bool is_template(std::string_view json) {
    const auto is_left_in = [&](std::string_view name, std::string_view if_absent) {
        return is_placeholder(without_spaces(rough_value(json, name).value_or(if_absent)));
    };
    return is_left_in("token", "") && is_left_in("public_key", key_placeholder);
}

// A brace that is followed by what could be a member's name.
std::size_t find_object(std::string_view text, std::size_t from) {
    for (; (from = text.find('{', from)) != text.npos; ++from) {
        const std::size_t next = text.find_first_not_of(" \t\r\n>", from + 1);
        if (next != text.npos && (is_quote_byte(text[next]) || text.substr(next).starts_with("token"))) {
            break;
        }
    }
    return from;
}

bool is_named_as_text(const mime::Part& part) {
    const std::string name = to_lower(part.file_name);
    return name.ends_with(".txt") || name.ends_with(".json");
}

class Search {
public:
    explicit Search(bool is_reply) : is_reply_(is_reply) {}

    void look_in(const mime::Part& part) {
        part_ = &part;
        if (part.type.ends_with("ms-tnef") || mime::is_tnef(part.bytes)) {
            // A first mail from the same Outlook has a winmail.dat too.
            if (!part.is_enclosed && (is_reply_ || has_payload_member(part.bytes))) {
                offer(Rank::unrecognised, {.repaired = part.bytes, .carrier = Carrier::tnef});
            }
            return;
        }
        const std::string text = part.text();
        if (part.type == "text/html") {
            look_in_text(mime::html_to_text(text), Carrier::html);
        } else if (text.starts_with("{\\rtf")) {
            if (contains(text, "public_key") || has_payload_member(text)) {
                offer(Rank::unrecognised, {.repaired = text, .carrier = Carrier::rich_text});
            }
        } else if (part.type == "application/json" || part.type == "text/plain") {
            look_in_text(text, Carrier::json_or_text);
        } else if ((trim(text).starts_with('{') || is_named_as_text(part)) && has_payload_member(text)) {
            look_in_text(text, Carrier::other_type);
        }
    }

    std::vector<Candidate> take_best() { return std::move(best_); }

private:
    void offer(Rank rank, Candidate candidate) {
        if (rank < rank_) {
            best_.clear();
            rank_ = rank;
        }
        const auto is_same = [&](const Candidate& other) { return other.as_sent == candidate.as_sent; };
        if (rank == rank_ && best_.size() <= most_candidates && std::ranges::none_of(best_, is_same)) {
            candidate.type = part_->type;
            candidate.is_attached = part_->is_file && !part_->is_enclosed;
            candidate.file_name = part_->file_name;
            candidate.is_quoted = rank == Rank::quoted || rank == Rank::quoted_html;
            best_.push_back(std::move(candidate));
        }
    }

    Rank searched_rank(Carrier carrier, bool is_quoted) const {
        if (carrier == Carrier::html) {
            return is_quoted || part_->is_enclosed ? Rank::quoted_html : Rank::unquoted_html;
        }
        return is_quoted || part_->is_enclosed ? Rank::quoted : Rank::unquoted;
    }

    void look_in_text(const std::string& text, Carrier carrier) {
        if (part_->is_enclosed || !take_whole(text, carrier)) {
            for_each_passage(
                text, [&](std::string_view passage, bool is_quoted) { look_in_passage(passage, carrier, is_quoted); });
        }
    }

    // Takes a part that is JSON by its type, or that holds one object and nothing else.
    bool take_whole(const std::string& text, Carrier carrier) {
        Candidate whole{.as_sent = text, .repaired = text, .carrier = carrier};
        const std::size_t start = text.find('{');
        std::size_t effort = 0;
        const auto object =
            start != text.npos && is_blank(text.substr(0, start)) ? repair_object(text, start, effort) : std::nullopt;
        const bool is_alone = object && is_blank(std::string_view(text).substr(start + object->length));
        const bool is_json_part = part_->type == "application/json" && !is_blank(text);
        if (!is_alone && !is_json_part) {
            return false;
        }
        if (is_alone) {
            whole.repaired = object->json;
            whole.damage = object->damage;
            whole.damage.odd_spaces |= trim(text).size() != object->length;
        }
        if (!has_payload_member(whole.repaired) || is_template(whole.repaired)) {
            offer(Rank::unrecognised, std::move(whole));
        } else if (is_json_part || (carrier == Carrier::json_or_text && is_json_object(text))) {
            offer(Rank::conforming, std::move(whole));
        } else {
            whole.repaired = without_link_copies(whole.repaired);
            offer(searched_rank(carrier, false), std::move(whole));
        }
        return true;
    }

    void look_in_passage(std::string_view passage, Carrier carrier, bool is_quoted) {
        std::string leftover;
        std::size_t taken = 0;
        std::size_t effort = 0;
        for (std::size_t start = find_object(passage, 0);
             start != passage.npos && effort < most_passes * passage.size();) {
            const auto object = repair_object(passage, start, effort);
            if (!object) {
                start = find_object(passage, start + 1);
                continue;
            }
            const std::string_view as_sent = passage.substr(start, object->length);
            const bool is_payload = has_payload_member(object->json);
            if (is_payload && !is_template(object->json)) {
                offer(searched_rank(carrier, is_quoted),
                      {without_link_copies(as_sent), without_link_copies(object->json), object->damage, carrier, "",
                       true});
            }
            leftover.append(passage.substr(taken, start - taken)).append(is_payload ? "" : as_sent);
            taken = start + object->length;
            start = find_object(passage, taken);
        }
        leftover += passage.substr(taken);
        // JSON too broken to have an end still deserves a rejection that says so, and not another token, nor
        // an older request from the quotation below it.
        if (!is_quoted && has_payload_member(leftover) && !is_template(leftover)) {
            const std::size_t start = find_object(leftover, 0);
            const std::string broken = leftover.substr(start == leftover.npos ? 0 : start);
            offer(start == leftover.npos || part_->is_enclosed ? Rank::unrecognised : Rank::unquoted_broken,
                  {.as_sent = broken, .repaired = broken, .carrier = carrier});
        }
    }

    bool is_reply_;
    const mime::Part* part_ = nullptr;
    Rank rank_ = Rank::unrecognised;
    std::vector<Candidate> best_;
};

}  // namespace

std::vector<Candidate> best_candidates(std::span<const mime::Part> parts, bool is_reply) {
    Search search(is_reply);
    for (const mime::Part& part : parts) {
        search.look_in(part);
    }
    return search.take_best();
}

std::optional<std::string_view> rough_value(std::string_view text, std::string_view name) {
    const std::size_t at = text.find(fmt::format("\"{}\"", name));
    if (at == text.npos) {
        return std::nullopt;
    }
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t\r\n:>", at + name.size() + 2)));
    return take_prefix(text, "\"") ? take_until(text, '"') : trim(text.substr(0, text.find_first_of(",}")));
}

}  // namespace dka::jobs
