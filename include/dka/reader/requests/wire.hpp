#pragma once

#include <type_traits>

#include "dka/base/base/bytes.hpp"
#include "dka/reader/requests/members.hpp"
#include "dka/reader/requests/messages.hpp"

// The messages as bytes. A number has four bytes, a text or a list has its length in front, an alternative has its
// index in front, and a struct is its members in order. Both ends are of one build, so there are no versions.
namespace dka::requests {

class Malformed : public Failure {
public:
    using Failure::Failure;
};

namespace wire {

constexpr std::size_t number_size = 4;

template <class T, template <class...> class Template>
constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
constexpr bool is_a<Template<Arguments...>, Template> = true;

template <class T>
constexpr bool is_text = std::is_same_v<T, std::string> || std::is_same_v<T, std::string_view>;

// Address and the like, which only `parse` can make.
template <class T>
concept Parsed = requires(const T& value) { T::parse(value.str()); };

constexpr bool last_value(bool) {
    return true;
}
constexpr std::size_t last_value(std::size_t) {
    return UINT32_MAX;
}
constexpr Reason last_value(Reason) {
    return static_cast<Reason>(reason_codes.size() - 1);
}
constexpr message::Origin last_value(message::Origin) {
    return message::Origin::reflector;
}
constexpr message::dkim::Finding last_value(message::dkim::Finding) {
    return message::dkim::Finding::pass;
}
constexpr Hazard last_value(Hazard) {
    return Hazard::private_key;
}
constexpr keyfile::Clutter last_value(keyfile::Clutter) {
    return keyfile::Clutter::keys_on_one_line;
}
constexpr PayloadMode last_value(PayloadMode) {
    return PayloadMode::tolerant;
}
constexpr DecryptionFault last_value(DecryptionFault) {
    return DecryptionFault::undecryptable;
}
constexpr Update::Kind last_value(Update::Kind) {
    return Update::Kind::unknown;
}

template <class T>
void put(std::string& bytes, const T& value) {
    if constexpr (std::is_scalar_v<T>) {
        bytes += big_endian(static_cast<std::uint64_t>(value), number_size);
    } else if constexpr (is_text<T>) {
        put(bytes, value.size());
        bytes += value;
    } else if constexpr (Parsed<T>) {
        put(bytes, value.str());
    } else if constexpr (is_a<T, std::vector>) {
        put(bytes, value.size());
        for (const auto& each : value) {
            put(bytes, each);
        }
    } else if constexpr (is_a<T, std::optional> || is_a<T, tl::expected>) {
        put(bytes, value.has_value());
        if (value) {
            put(bytes, *value);
        } else if constexpr (is_a<T, tl::expected>) {
            put(bytes, value.error());
        }
    } else if constexpr (is_a<T, std::variant>) {
        put(bytes, value.index());
        std::visit([&](const auto& chosen) { put(bytes, chosen); }, value);
    } else {
        std::apply([&](const auto&... members) { (put(bytes, members), ...); }, members_of(value));
    }
}

inline std::string_view take_bytes(std::string_view& rest, std::size_t count) {
    if (count > rest.size()) {
        throw Malformed("it is cut short");
    }
    return std::exchange(rest, rest.substr(count)).substr(0, count);
}

inline std::size_t take_number(std::string_view& rest, std::size_t highest) {
    const std::uint64_t number = from_big_endian(take_bytes(rest, number_size));
    if (number > highest) {
        throw Malformed("a number is out of range");
    }
    return number;
}

template <class T>
T take(std::string_view& rest);

// The one type that holds itself, so the only one whose depth a reader could choose.
inline Phrase take_phrase(std::string_view& rest, std::size_t levels_left = 8) {
    constexpr std::size_t most_arguments = 16;
    Phrase taken{take<std::string>(rest)};
    for (std::size_t left = take_number(rest, levels_left > 0 ? most_arguments : 0); left > 0; --left) {
        taken.arguments.push_back(take_phrase(rest, levels_left - 1));
    }
    taken.is_verbatim = take<bool>(rest);
    return taken;
}

template <class T, class... Members>
T take_members(std::string_view& rest, std::type_identity<std::tuple<const Members&...>>) {
    return T{take<Members>(rest)...};
}

template <class... Alternatives>
std::variant<Alternatives...> take_alternative(std::string_view& rest,
                                               std::type_identity<std::variant<Alternatives...>>) {
    using Variant = std::variant<Alternatives...>;
    constexpr std::array takers{+[](std::string_view& from) { return Variant(take<Alternatives>(from)); }...};
    return takers.at(take_number(rest, takers.size() - 1))(rest);
}

template <class T>
T take(std::string_view& rest) {
    if constexpr (std::is_scalar_v<T>) {
        return static_cast<T>(take_number(rest, static_cast<std::size_t>(last_value(T()))));
    } else if constexpr (is_text<T>) {
        return T(take_bytes(rest, take<std::size_t>(rest)));
    } else if constexpr (std::is_same_v<T, Phrase>) {
        return take_phrase(rest);
    } else if constexpr (Parsed<T>) {
        auto parsed = T::parse(take<std::string_view>(rest));
        return parsed ? std::move(*parsed) : throw Malformed("{}", parsed.error());
    } else if constexpr (is_a<T, std::vector>) {
        T list;
        for (std::size_t left = take_number(rest, longest_list); left > 0; --left) {
            list.push_back(take<typename T::value_type>(rest));
        }
        return list;
    } else if constexpr (is_a<T, std::optional>) {
        return take<bool>(rest) ? T(take<typename T::value_type>(rest)) : T();
    } else if constexpr (is_a<T, tl::expected>) {
        return take<bool>(rest) ? T(take<typename T::value_type>(rest))
                                : T(tl::unexpect, take<typename T::error_type>(rest));
    } else if constexpr (is_a<T, std::variant>) {
        return take_alternative(rest, std::type_identity<T>());
    } else {
        return take_members<T>(rest, std::type_identity<decltype(members_of(std::declval<T>()))>());
    }
}

}  // namespace wire

template <class T>
std::string encode(const T& value) {
    std::string bytes;
    wire::put(bytes, value);
    return bytes;
}

// Any string_view in the result points into `bytes`. Throws Malformed.
template <class T>
T decode(std::string_view bytes) {
    T value = wire::take<T>(bytes);
    if (!bytes.empty()) {
        throw Malformed("it goes on after its end");
    }
    return value;
}

}  // namespace dka::requests
