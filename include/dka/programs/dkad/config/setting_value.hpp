#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/files.hpp"

namespace dka::config {

// A value from the config file. Each reader's error finishes a sentence that begins with the key.
class Value {
public:
    // [[name]] tables, whose values are all text.
    using Table = std::map<std::string, std::string, std::less<>>;
    using Tables = std::vector<Table>;
    // std::monostate stands for the TOML types that no setting takes.
    using Content = std::variant<std::monostate, std::string, std::int64_t, bool, std::vector<std::string>, Tables>;

    Value(Content content, Path folder) : content_(std::move(content)), folder_(std::move(folder)) {}

    Result<std::string> text() const;
    Result<bool> boolean() const;
    Result<std::size_t> number(std::size_t lowest, std::size_t highest) const;
    // A number of bytes, or text such as "2MiB".
    Result<std::size_t> size(std::size_t lowest, std::size_t highest) const;
    Result<Seconds> duration(Seconds lowest, Seconds highest) const;
    // A relative one starts at the config file's folder.
    Result<Path> path() const;
    // The place of the text among `words`.
    Result<std::size_t> one_of(std::initializer_list<std::string_view> words) const;
    // Each comes back with all of `required` and `optional` in it, the latter empty where they were left out.
    Result<Tables> tables(std::initializer_list<std::string_view> required,
                          std::initializer_list<std::string_view> optional = {}) const;
    Path path_of(const std::string& name) const { return (folder_ / name).lexically_normal(); }
    std::string str() const;

    // Text that `T::parse` reads.
    template <class T>
    Result<T> as() const {
        return text().and_then([](const std::string& item) { return parse_item<T>(item); });
    }

    template <class T>
    Result<std::vector<T>> list_of() const {
        const auto* items = std::get_if<std::vector<std::string>>(&content_);
        if (items == nullptr) {
            return fail(R"(must be a list of quoted texts, like ["one", "two"])");
        }
        std::vector<T> values;
        for (const std::string& item : *items) {
            auto value = parse_item<T>(item);
            if (!value) {
                return fail("{}", value.error());
            }
            values.push_back(std::move(*value));
        }
        return values;
    }

private:
    template <class T>
    static Result<T> parse_item(const std::string& item) {
        return T::parse(item).map_error([&](const std::string& why) {
            // A URL may hold a password.
            return item.find("://") != item.npos || item.find("password") != item.npos
                       ? "cannot be used: " + why
                       : fmt::format("cannot take \"{}\": {}", item.substr(0, 100), why);
        });
    }

    Content content_;
    Path folder_;
};

}  // namespace dka::config
