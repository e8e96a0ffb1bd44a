#include "dka/base/base/json.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka {

JsonObject& JsonObject::text(std::string_view name, std::string_view value) {
    return raw(name, json_quote(value));
}

JsonObject& JsonObject::texts(std::string_view name, std::span<const std::string> values) {
    std::vector<std::string> quoted;
    std::ranges::transform(values, std::back_inserter(quoted), json_quote);
    return raw(name, json_array(quoted));
}

JsonObject& JsonObject::number(std::string_view name, std::int64_t value) {
    return raw(name, std::to_string(value));
}

JsonObject& JsonObject::boolean(std::string_view name, bool value) {
    return raw(name, value ? "true" : "false");
}

JsonObject& JsonObject::raw(std::string_view name, std::string_view json) {
    members_.append(members_.empty() ? "" : ",").append(json_quote(name)).append(":").append(json);
    return *this;
}

std::string json_array(std::span<const std::string> values) {
    return '[' + join(values, ",") + ']';
}

}  // namespace dka
