#include "dka/mime/html.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <map>

#include "dka/base/text.hpp"
#include "dka/base/unicode.hpp"

namespace dka::mime {
namespace {

constexpr std::array<std::string_view, 14> line_breaking{"br", "p",  "div", "tr", "li", "pre",   "blockquote",
                                                         "hr", "h1", "h2",  "h3", "h4", "table", "body"};
constexpr std::array<std::string_view, 3> unseen{"style", "script", "title"};

// The names of U+00A0 to U+00FF, in order.
constexpr std::string_view latin1_names =
    "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3 acute "
    "micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig "
    "Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash "
    "Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute "
    "ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc "
    "uuml yacute thorn yuml";

std::optional<char32_t> named_character(std::string_view name) {
    static const auto characters = [] {
        std::map<std::string_view, char32_t> known{
            {"amp", '&'},      {"lt", '<'},       {"gt", '>'},        {"quot", '"'},     {"apos", '\''},
            {"lbrace", '{'},   {"rbrace", '}'},   {"lcub", '{'},      {"rcub", '}'},     {"colon", ':'},
            {"comma", ','},    {"plus", '+'},     {"sol", '/'},       {"equals", '='},   {"lowbar", '_'},
            {"ldquo", 0x201C}, {"rdquo", 0x201D}, {"bdquo", 0x201E},  {"lsquo", 0x2018}, {"rsquo", 0x2019},
            {"ndash", 0x2013}, {"mdash", 0x2014}, {"hellip", 0x2026}, {"euro", 0x20AC},  {"ensp", ' '},
            {"emsp", ' '},     {"thinsp", ' '}};
        std::string_view names = latin1_names;
        for (char32_t character = 0xA0; !names.empty(); ++character) {
            known.emplace(take_until(names, ' '), character);
        }
        return known;
    }();
    const auto found = characters.find(name);
    return found != characters.end() ? std::optional(found->second) : std::nullopt;
}

std::optional<char32_t> numbered_character(std::string_view digits) {
    const int base = take_prefix(digits, "x") || take_prefix(digits, "X") ? 16 : 10;
    std::uint32_t number = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number, base);
    const bool is_character = number > 0 && number <= 0x10FFFF && (number < 0xD800 || number > 0xDFFF);
    return error == std::errc() && end == digits.end() && is_character ? std::optional<char32_t>(number) : std::nullopt;
}

class Reader {
public:
    explicit Reader(std::string_view html) : rest_(html) {}

    std::string read() {
        while (!rest_.empty()) {
            if (take_prefix(rest_, "<!--")) {
                skip_past("-->");
            } else if (rest_.size() > 1 && rest_[0] == '<' &&
                       (is_alpha(rest_[1]) || contains("/!?", rest_.substr(1, 1)))) {
                on_tag(take_tag());
            } else if (!read_entity()) {
                read_character();
            }
        }
        return std::move(text_);
    }

private:
    void skip_past(std::string_view end) {
        while (!rest_.empty() && !starts_with_nocase(rest_, end)) {
            rest_.remove_prefix(1);
        }
        rest_.remove_prefix(std::min(end.size(), rest_.size()));
    }

    std::string_view take_tag() {
        std::size_t end = 1;
        for (char quote = 0; end < rest_.size() && (quote != 0 || rest_[end] != '>'); ++end) {
            if (rest_[end] == quote) {
                quote = 0;
            } else if (quote == 0 && rest_[end - 1] == '=' && (rest_[end] == '"' || rest_[end] == '\'')) {
                quote = rest_[end];
            }
        }
        const std::string_view tag = rest_.substr(1, end - 1);
        rest_.remove_prefix(std::min(end + 1, rest_.size()));
        return tag;
    }

    void on_tag(std::string_view tag) {
        const bool is_closing = take_prefix(tag, "/");
        const std::string name = to_lower(tag.substr(0, tag.find_first_of(" \t\r\n/")));
        if (is_among(name, unseen) && !is_closing) {
            skip_past("</" + name);
            skip_past(">");
        }
        if (is_among(name, line_breaking) && !at_line_start()) {
            text_ += '\n';
        }
        if (name == "blockquote") {
            quote_depth_ = std::max(0, quote_depth_ + (is_closing ? -1 : 1));
        } else if (name == "pre") {
            keeps_spaces_ = !is_closing;
        }
    }

    bool read_entity() {
        const std::size_t end = rest_.starts_with('&') ? rest_.substr(0, 12).find(';') : std::string_view::npos;
        if (end == std::string_view::npos) {
            return false;
        }
        std::string_view name = rest_.substr(1, end - 1);
        const auto character = take_prefix(name, "#") ? numbered_character(name) : named_character(name);
        if (character) {
            std::string bytes;
            append_utf8(bytes, *character == 0xA0 ? ' ' : *character);
            write(bytes);
            rest_.remove_prefix(end + 1);
        }
        return character.has_value();
    }

    void read_character() {
        // Editors write no-break spaces where the author typed plain ones.
        if (take_prefix(rest_, "\u00A0")) {
            write(" ");
            return;
        }
        if (keeps_spaces_ || !is_space(rest_.front())) {
            write(rest_.substr(0, 1));
        } else if (!at_line_start() && text_.back() != ' ') {
            write(" ");
        }
        rest_.remove_prefix(1);
    }

    bool at_line_start() const { return text_.empty() || text_.back() == '\n'; }

    void write(std::string_view bytes) { text_.append(quote_depth_ > 0 && at_line_start() ? "> " : "").append(bytes); }

    std::string_view rest_;
    std::string text_;
    int quote_depth_ = 0;
    bool keeps_spaces_ = false;
};

}  // namespace

std::string html_to_text(std::string_view html) {
    return Reader(html).read();
}

}  // namespace dka::mime
