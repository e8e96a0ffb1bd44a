#include "dka/reader/mime/html.hpp"

#include <array>

#include <glib.h>
#include <libxml/HTMLparser.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka::mime {
namespace {

constexpr std::array<std::string_view, 14> line_breaking{"br", "p",  "div", "tr", "li", "pre",   "blockquote",
                                                         "hr", "h1", "h2",  "h3", "h4", "table", "body"};
constexpr std::array<std::string_view, 3> unseen{"style", "script", "title"};
// Editors write these where the author typed plain spaces.
constexpr std::array<std::string_view, 4> fixed_spaces{"\u00A0", "\u2002", "\u2003", "\u2009"};

class VisibleText {
public:
    // The step is 1 where an element starts, and -1 where it ends.
    void on_element(std::string_view name, int step) {
        text_ += is_among(name, line_breaking) && !at_line_start() ? "\n" : "";
        unseen_depth_ += is_among(name, unseen) ? step : 0;
        quote_depth_ += name == "blockquote" ? step : 0;
        pre_depth_ += name == "pre" ? step : 0;
    }

    void on_characters(std::string_view rest) {
        const auto take = [&](std::string_view space) { return take_prefix(rest, space); };
        while (unseen_depth_ == 0 && !rest.empty()) {
            if (std::ranges::any_of(fixed_spaces, take)) {
                write(' ');
                continue;
            }
            if (pre_depth_ > 0 || !is_space(rest.front())) {
                write(rest.front());
            } else if (!at_line_start() && text_.back() != ' ') {
                write(' ');
            }
            rest.remove_prefix(1);
        }
    }

    const std::string& str() const { return text_; }

private:
    bool at_line_start() const { return text_.empty() || text_.back() == '\n'; }
    void write(char byte) { text_.append(quote_depth_ > 0 && at_line_start() ? "> " : "") += byte; }

    std::string text_;
    int unseen_depth_ = 0;
    int quote_depth_ = 0;
    int pre_depth_ = 0;
};

htmlSAXHandler handlers_of_visible_text() {
    htmlSAXHandler handlers{};
    handlers.startElement = [](void* text, const xmlChar* name, const xmlChar** /*attributes*/) {
        static_cast<VisibleText*>(text)->on_element(as_text(name, xmlStrlen(name)), 1);
    };
    handlers.endElement = [](void* text, const xmlChar* name) {
        static_cast<VisibleText*>(text)->on_element(as_text(name, xmlStrlen(name)), -1);
    };
    handlers.characters = [](void* text, const xmlChar* characters, int size) {
        static_cast<VisibleText*>(text)->on_characters(as_text(characters, size));
    };
    handlers.ignorableWhitespace = handlers.characters;
    return handlers;
}

std::string visible_text_of(std::string_view html) {
    // Browsers hide Word's <![if …]>. libxml2 would show it, but passes over a processing instruction.
    const std::string utf8 = replace_all(html, "<![", "<?");
    VisibleText text;
    const Owned<htmlParserCtxt, htmlFreeParserCtxt> parser(htmlNewParserCtxt());
    if (parser) {
        *parser->sax = handlers_of_visible_text();
        parser->userData = &text;
        // The mail's own label has settled the charset, so a <meta> has no say.
        htmlCtxtReadMemory(
            parser.get(), utf8.data(), static_cast<int>(utf8.size()), nullptr, "UTF-8",
            HTML_PARSE_IGNORE_ENC | HTML_PARSE_NOERROR | HTML_PARSE_NOWARNING | HTML_PARSE_NONET | int{XML_PARSE_HUGE});
    }
    return parser && parser->errNo != XML_ERR_NO_MEMORY ? text.str() : throw std::bad_alloc();
}

}  // namespace

std::string html_to_text(std::string_view html) {
    if (html.empty() || g_utf8_validate_len(html.data(), html.size(), nullptr) == TRUE) {
        return html.empty() ? "" : visible_text_of(html);
    }
    // At a bad byte, libxml2 would take all the rest for Latin-1. It must stay a bad byte, or a payload could change.
    const Owned<char, g_free> valid(g_utf8_make_valid(html.data(), static_cast<gssize>(html.size())));
    return replace_all(visible_text_of(valid.get()), "\uFFFD", "\xFF");
}

}  // namespace dka::mime
