#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "dka/base/base/live.hpp"
#include "dka/base/language/language.hpp"
#include "dka/net/http/message.hpp"

// The page for people. It only reads: enrolment stays by mail.
namespace dka::site {

// The texts for the names in index.html. A condition there holds if its text is not empty.
using Facts = std::map<std::string, std::string, std::less<>>;

// Empty while the page is turned off.
struct Files {
    // By language tag.
    std::map<std::string, http::SharedResponse, std::less<>> pages;
    // By path.
    std::map<std::string, http::SharedResponse, std::less<>> others;
    // For a browser that asks for none that we have.
    language::Language language;
};

Files render(const std::function<Facts(language::Language)>& facts_in, language::Language usual);

// `tell_if_served` answers the page's question whether a domain is served.
std::vector<http::Route> routes(const Live<Files>& files, const http::Handler& tell_if_served);

}  // namespace dka::site
