#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace dka {

// Writes a JSON object whose members keep the order in which they were added.
class JsonObject {
public:
    JsonObject& text(std::string_view name, std::string_view value);
    JsonObject& texts(std::string_view name, std::span<const std::string> values);
    JsonObject& number(std::string_view name, std::int64_t value);
    JsonObject& boolean(std::string_view name, bool value);
    // `json` is already JSON, and goes in as it is.
    JsonObject& raw(std::string_view name, std::string_view json);

    std::string str() const { return '{' + members_ + '}'; }

private:
    std::string members_;
};

// An array of values that are already JSON.
std::string json_array(std::span<const std::string> values);

}  // namespace dka
