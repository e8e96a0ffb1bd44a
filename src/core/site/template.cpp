#include "template.hpp"

#include "dka/base/base/text.hpp"

namespace dka::site {
namespace {

std::string escaped(std::string_view text) {
    std::string html;
    for (const char c : text) {
        html += contains("&<>\"'", {&c, 1}) ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
    }
    return html;
}

std::string message_as_html(std::string_view message, const Facts& facts) {
    std::string html;
    for (bool is_code = false; !message.empty(); is_code = !is_code) {
        const std::string piece = escaped(take_until(message, '`'));
        html += is_code ? fmt::format("<code>{}</code>", piece) : piece;
    }
    return filled(html, [&](std::string_view name) { return escaped(facts.at(std::string(name))); });
}

std::string language_links(language::Language shown) {
    std::string html;
    for (const language::Language& each : language::Language::all()) {
        html += fmt::format(R"(<a href="?lang={0}" lang="{0}"{1}>{2}</a> )", escaped(each.tag()),
                            each == shown ? R"( aria-current="page")" : "", escaped(each.name()));
    }
    return html;
}

}  // namespace

std::string expanded(std::string_view html, const Facts& facts, language::Language language) {
    std::string page;
    bool is_shown = true;
    for (std::size_t start = 0; (start = std::min(html.find("{{"), html.find("[["))) != html.npos;) {
        const bool is_message = html[start] == '[';
        const std::size_t end = html.find(is_message ? "]]" : "}}", start);
        std::string_view inside = html.substr(start + 2, end - start - 2);
        page += is_shown ? html.substr(0, start) : "";
        html.remove_prefix(end + 2);
        if (is_message) {
            page += is_shown ? message_as_html(language.translate(inside), facts) : "";
        } else if (take_prefix(inside, "if ")) {
            is_shown = !facts.at(std::string(inside)).empty();
        } else if (inside == "else" || inside == "end") {
            is_shown = inside == "end" || !is_shown;
        } else if (is_shown) {
            page += inside == "languages" ? language_links(language) : escaped(facts.at(std::string(inside)));
        }
    }
    return page.append(html);
}

}  // namespace dka::site
