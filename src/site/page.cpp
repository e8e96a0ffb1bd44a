#include "dka/site/page.hpp"

#include "dka/base/crypto.hpp"
#include "dka/base/embedded.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/text.hpp"

namespace dka::embedded {
std::span<const EmbeddedFile> site_files();
}

namespace dka::site {
namespace {

constexpr std::string_view security_policy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

std::string path_of(const EmbeddedFile& file) {
    return file.name == "index.html" ? "/" : fmt::format("/{}", file.name);
}

std::string_view type_of(std::string_view name) {
    static const std::map<std::string_view, std::string_view> types{{"html", "text/html; charset=utf-8"},
                                                                    {"css", "text/css; charset=utf-8"},
                                                                    {"js", "text/javascript; charset=utf-8"},
                                                                    {"svg", "image/svg+xml"}};
    return types.at(name.substr(name.rfind('.') + 1));
}

std::string escaped(std::string_view text) {
    std::string html;
    for (const char c : text) {
        html += contains("&<>\"'", {&c, 1}) ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
    }
    return html;
}

std::string filled_in(std::string_view html, const std::map<std::string, std::string>& facts) {
    std::string page;
    for (std::size_t start = 0; (start = html.find("{{")) != html.npos;) {
        const std::size_t end = html.find("}}", start);
        page.append(html.substr(0, start))
            .append(escaped(facts.at(std::string(html.substr(start + 2, end - start - 2)))));
        html.remove_prefix(end + 2);
    }
    return page.append(html);
}

}  // namespace

Files render(const std::map<std::string, std::string>& facts) {
    Files files;
    for (const EmbeddedFile& file : embedded::site_files()) {
        const std::string body =
            file.name.ends_with(".html") ? filled_in(file.content, facts) : std::string(file.content);
        files[path_of(file)] = std::make_shared<const http::Response>(
            http::Response(200,
                           {{"Content-Type", type_of(file.name)},
                            {"Content-Security-Policy", security_policy},
                            {"X-Content-Type-Options", "nosniff"},
                            {"Referrer-Policy", "no-referrer"},
                            {"Cache-Control", "no-cache"}},
                           body, hex_encode(crypto::sha256(body).substr(0, 12))));
    }
    return files;
}

std::vector<http::Route> routes(const Live<Files>& files) {
    std::vector<http::Route> all;
    for (const EmbeddedFile& file : embedded::site_files()) {
        all.push_back({path_of(file), [&files](const http::Request& request) -> http::Answer {
                           const auto current = files.get();
                           const auto found = current->find(request.path);
                           return found != current->end() ? found->second : http::nothing_here();
                       }});
    }
    return all;
}

}  // namespace dka::site
