#include "dka/core/site/page.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/embedded.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/language/wishes.hpp"
#include "template.hpp"

namespace dka::embedded {
std::span<const EmbeddedFile> site_files();
}

namespace dka::site {
namespace {

constexpr std::string_view security_policy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

constexpr std::string_view page_file = "index.html";

std::string_view type_of(std::string_view name) {
    static const std::map<std::string_view, std::string_view> types{{"html", "text/html; charset=utf-8"},
                                                                    {"css", "text/css; charset=utf-8"},
                                                                    {"js", "text/javascript; charset=utf-8"},
                                                                    {"svg", "image/svg+xml"}};
    return types.at(name.substr(name.rfind('.') + 1));
}

http::Response response_for(std::string_view name, std::string_view body) {
    return {200,
            {{"Content-Type", type_of(name)},
             {"Content-Security-Policy", security_policy},
             {"X-Content-Type-Options", "nosniff"},
             {"Referrer-Policy", "no-referrer"},
             {"Cache-Control", "no-cache"}},
            body,
            hex_encode(crypto::sha256(body).substr(0, 12))};
}

// The translation of each text that a script passes to `say`.
std::string texts_of_scripts(language::Language language) {
    constexpr std::string_view call = "say(\"";
    std::map<std::string_view, std::string_view> texts;
    for (const EmbeddedFile& file : embedded::site_files()) {
        for (std::string_view rest = file.content; contains(rest, call);) {
            rest.remove_prefix(rest.find(call) + call.size());
            const std::string_view english = take_until(rest, '"');
            texts[english] = language.translate(english);
        }
    }
    JsonObject object;
    for (const auto& [english, translation] : texts) {
        if (translation != english) {
            object.text(english, translation);
        }
    }
    return object.str();
}

http::SharedResponse page_in(language::Language language, std::string_view html, Facts facts) {
    facts.insert({{"language", language.tag()},
                  {"model_translated", language.is_model_translated() ? "yes" : ""},
                  {"texts", texts_of_scripts(language)}});
    return std::make_shared<const http::Response>(response_for(page_file, expanded(html, facts, language))
                                                      .with({"Content-Language", language.tag()})
                                                      .with({"Vary", "Accept-Language"}));
}

const std::string& language_for(const http::Request& request, const Files& files) {
    std::vector<std::string> wishes = language::wishes_in(request.accept_language);
    wishes.insert(wishes.begin(), http::query_parameter(request.query, "lang").value_or("").value_or(""));
    return language::Language::choose(wishes, files.language).tag();
}

}  // namespace

Files render(const std::function<Facts(language::Language)>& facts_in, language::Language usual) {
    Files files{.language = usual};
    for (const EmbeddedFile& file : embedded::site_files()) {
        if (file.name != page_file) {
            files.others[fmt::format("/{}", file.name)] =
                std::make_shared<const http::Response>(response_for(file.name, file.content));
            continue;
        }
        for (const language::Language& language : language::Language::all()) {
            files.pages[language.tag()] = page_in(language, file.content, facts_in(language));
        }
    }
    return files;
}

std::vector<http::Route> routes(const Live<Files>& files, const http::Handler& tell_if_served) {
    const auto serve = [&files](const http::Request& request) -> http::Answer {
        const auto current = files.get();
        if (current->pages.empty()) {
            return http::nothing_here();
        }
        return request.path == "/" ? current->pages.at(language_for(request, *current))
                                   : current->others.at(request.path);
    };
    std::vector<http::Route> all{{"/served", [&files, tell_if_served](const http::Request& request) {
                                      return files.get()->pages.empty() ? http::nothing_here()
                                                                        : tell_if_served(request);
                                  }}};
    for (const EmbeddedFile& file : embedded::site_files()) {
        all.push_back({file.name == page_file ? "/" : fmt::format("/{}", file.name), serve});
    }
    return all;
}

}  // namespace dka::site
