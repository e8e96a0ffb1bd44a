#include "json_repair.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/protocol/json_members.hpp"
#include "dka/formats/protocol/record.hpp"
#include "quoting.hpp"

namespace dka::jobs {
namespace {

bool is_curly_quote(char32_t c) {
    return (c >= U'\u201C' && c <= U'\u201F') || c == U'\u00AB' || c == U'\u00BB' || c == U'\u2033' || c == U'\uFF02';
}

bool is_odd_space(char32_t c) {
    return c == U'\u00A0' || (c >= U'\u2000' && c <= U'\u200A') || c == U'\u202F' || c == U'\u3000';
}

bool is_invisible(char32_t c) {
    return c == U'\u00AD' || c == U'\u200B' || c == U'\u200E' || c == U'\u200F' || c == U'\u2060' || c == U'\uFEFF';
}

std::string_view after_blanks(std::string_view text) {
    for (std::string_view rest = text; !rest.empty(); text = rest) {
        const char32_t c = take_character(rest).value_or(U'?');
        if (!(c < 0x80 && is_space(static_cast<char>(c))) && !is_odd_space(c) && !is_invisible(c)) {
            break;
        }
    }
    return text;
}

class Repairer {
public:
    enum class Quotes { straight_only, curly_too };

    Repairer(std::string_view text, std::size_t start, Quotes quotes)
        : text_(text), rest_(text.substr(start)), start_(start), quotes_(quotes) {}

    std::optional<RepairedObject> run() {
        do {
            if (rest_.empty()) {
                return std::nullopt;
            }
            step();
        } while (depth_ > 0);
        result_.length = position() - start_;
        return std::move(result_);
    }

private:
    std::size_t position() const { return text_.size() - rest_.size(); }

    void step() {
        const std::size_t from = position();
        const char32_t c = take_character(rest_).value_or(U'?');
        if (c == '\n' || (c == '\r' && take_prefix(rest_, "\n"))) {
            on_line_break(from);
        } else if (is_odd_space(c) || is_invisible(c)) {
            result_.damage.odd_spaces = true;
            result_.json += is_odd_space(c) ? " " : "";
        } else if (quotes_ == Quotes::curly_too && is_curly_quote(c) && delimits_string()) {
            on_curly_quote(c);
        } else {
            result_.json += text_.substr(from, position() - from);
            on_ordinary(c);
        }
    }

    void on_ordinary(char32_t c) {
        if (std::exchange(is_escaped_, false)) {
            return;
        }
        if (c == '"') {
            is_in_string_ = !is_in_string_;
            is_in_quotation_ = false;
        } else if (is_in_string_) {
            is_escaped_ = c == '\\';
        } else if (c == '{' || c == '}') {
            depth_ += c == '{' ? 1 : -1;
        }
    }

    // A pair of curly quotes inside a string is part of its text.
    bool delimits_string() {
        if (!is_in_string_) {
            return true;
        }
        if (std::exchange(is_in_quotation_, false)) {
            return false;
        }
        const std::string_view next = after_blanks(rest_);
        is_in_quotation_ = next.empty() || !contains(",:}]", next.substr(0, 1));
        return !is_in_quotation_;
    }

    void on_curly_quote(char32_t c) {
        result_.damage.curly_quotes = true;
        // French typography puts spaces inside its « guillemets ».
        if (c == U'\u00AB' && !is_in_string_) {
            rest_ = after_blanks(rest_);
        } else if (c == U'\u00BB' && is_in_string_ && result_.json.ends_with(' ')) {
            result_.json.pop_back();
        }
        result_.json += '"';
        on_ordinary('"');
    }

    void on_line_break(std::size_t line_end) {
        const std::string_view line = text_.substr(0, line_end);
        const std::string_view tail = line.substr(line.size() - std::min(line.size(), longest_folded_line + 1));
        const std::size_t length = tail.size() - (tail.rfind('\n') + 1);
        if (length >= shortest_folded_line && length <= longest_folded_line && take_prefix(rest_, " ")) {
            // A server's fold. Sendmail also puts an exclamation mark before it.
            result_.damage.broken_lines = true;
            if (result_.json.ends_with('!')) {
                result_.json.pop_back();
            }
        } else if (is_in_string_) {
            // A mail program's wrap, which stands for a space.
            result_.damage.broken_lines = true;
            result_.json += result_.json.ends_with(' ') ? "" : " ";
        } else {
            result_.json += '\n';
        }
    }

    std::string_view text_;
    std::string_view rest_;
    std::size_t start_;
    Quotes quotes_;
    RepairedObject result_;
    int depth_ = 0;
    bool is_in_string_ = false;
    bool is_in_quotation_ = false;
    bool is_escaped_ = false;
};

}  // namespace

std::optional<RepairedObject> repair_object(std::string_view text, std::size_t start, std::size_t& effort) {
    const auto pass = [&](Repairer::Quotes quotes) {
        auto object = Repairer(text, start, quotes).run();
        effort += object ? object->length : text.size() - start;
        return object;
    };
    auto plain = pass(Repairer::Quotes::straight_only);
    if (plain && is_json_object(plain->json)) {
        return plain;
    }
    auto straightened = pass(Repairer::Quotes::curly_too);
    return straightened ? std::move(straightened) : std::move(plain);
}

bool is_json_object(std::string_view text) {
    if (!trim(text).starts_with('{')) {
        return false;
    }
    const auto members = read_json_object(text, widest_key_limits.metadata_depth);
    return members || members.error().kind != JsonFault::Kind::syntax;
}

bool is_blank(std::string_view text) {
    return after_blanks(text).empty();
}

std::string without_link_copies(std::string_view text) {
    constexpr std::size_t longest_link = 2048;
    std::string kept(take_until(text, '<'));
    while (!text.empty()) {
        const std::string_view piece = take_until(text, '<');
        const std::size_t end = piece.substr(0, longest_link).find('>');
        std::string_view link = piece.substr(0, end);
        const bool is_link = end != piece.npos && (take_prefix(link, "mailto:") || link.starts_with("http"));
        if (link.ends_with('/') && !kept.ends_with('/')) {
            link.remove_suffix(1);
        }
        if (is_link && !link.empty() && kept.ends_with(link)) {
            kept += piece.substr(end + 1);
        } else {
            kept.append("<").append(piece);
        }
    }
    return kept;
}

}  // namespace dka::jobs
