#pragma once

#include <stdexcept>
#include <string>
#include <utility>

#include <fmt/format.h>
#include <tl/expected.hpp>

namespace dka {

// Bad input is a value: a Result whose error is a sentence for a person.
template <class T, class E = std::string>
using Result = tl::expected<T, E>;

template <class... Args>
tl::unexpected<std::string> fail(fmt::format_string<Args...> format, Args&&... args) {
    return tl::unexpected(fmt::format(format, std::forward<Args>(args)...));
}

// A failing environment (disk, database, library) is an exception, caught where the work was started.
class Failure : public std::runtime_error {
public:
    template <class... Args>
    explicit Failure(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

template <class T>
T value_or_throw(Result<T> result) {
    if (!result) {
        throw Failure("{}", result.error());
    }
    return std::move(*result);
}

}  // namespace dka
