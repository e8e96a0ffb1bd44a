#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "dka/base/live.hpp"
#include "dka/http/message.hpp"

// The page for people. It only reads: enrolment stays by mail.
namespace dka::site {

// Responses by path. Empty while the page is turned off.
using Files = std::map<std::string, http::SharedResponse, std::less<>>;

// `facts` are the texts for the {{names}} in index.html, and are escaped here.
Files render(const std::map<std::string, std::string>& facts);

std::vector<http::Route> routes(const Live<Files>& files);

}  // namespace dka::site
