#pragma once

#include <tuple>
#include <utility>

// The members of a plain struct, as a tuple of references. Boost.PFR does this too, but it tries as many members as
// the struct has bits, which takes GCC 14 two minutes for our messages.
namespace dka::requests::wire {

constexpr std::size_t most_members = 9;

template <std::size_t>
struct AnyMember {
    template <class T>
    operator T&() const&&;
};

template <class T, std::size_t... Index>
constexpr std::size_t count_members(std::index_sequence<Index...>) {
    if constexpr (requires { T{AnyMember<Index>()...}; }) {
        return sizeof...(Index);
    } else {
        return count_members<T>(std::make_index_sequence<sizeof...(Index) - 1>());
    }
}

// A wrong count does not compile.
template <class T>
auto members_of(const T& value) {
    constexpr std::size_t count = count_members<T>(std::make_index_sequence<most_members>());
    if constexpr (count == 1) {
        const auto& [a] = value;
        return std::tie(a);
    } else if constexpr (count == 2) {
        const auto& [a, b] = value;
        return std::tie(a, b);
    } else if constexpr (count == 3) {
        const auto& [a, b, c] = value;
        return std::tie(a, b, c);
    } else if constexpr (count == 4) {
        const auto& [a, b, c, d] = value;
        return std::tie(a, b, c, d);
    } else if constexpr (count == 5) {
        const auto& [a, b, c, d, e] = value;
        return std::tie(a, b, c, d, e);
    } else if constexpr (count == 6) {
        const auto& [a, b, c, d, e, f] = value;
        return std::tie(a, b, c, d, e, f);
    } else if constexpr (count == 7) {
        const auto& [a, b, c, d, e, f, g] = value;
        return std::tie(a, b, c, d, e, f, g);
    } else if constexpr (count == 8) {
        const auto& [a, b, c, d, e, f, g, h] = value;
        return std::tie(a, b, c, d, e, f, g, h);
    } else {
        const auto& [a, b, c, d, e, f, g, h, i] = value;
        return std::tie(a, b, c, d, e, f, g, h, i);
    }
}

}  // namespace dka::requests::wire
