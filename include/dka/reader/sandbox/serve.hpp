#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace dka::sandbox {

using Handler = std::function<std::string(std::string_view request)>;

// The whole life of a program that Sandbox has started. `prepare` runs once, unconfined, and must load all that jobs
// will need. This process never sees a request, so no job inherits another's. It ends when its caller does.
[[noreturn]] void serve(const std::function<void()>& prepare, const Handler& handler);

}  // namespace dka::sandbox
