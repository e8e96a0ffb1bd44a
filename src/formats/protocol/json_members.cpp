#include "dka/formats/protocol/json_members.hpp"

#include <set>

#include <nlohmann/json.hpp>

#include "dka/base/base/text.hpp"

namespace dka {
namespace {

using Json = nlohmann::json;
using Kind = JsonFault::Kind;

constexpr std::size_t most_members = 4096;

Phrase describe_position(std::string_view json, std::size_t offset) {
    const std::string_view before = json.substr(0, offset);
    const std::string_view line = before.substr(before.rfind('\n') + 1);
    const auto characters = std::ranges::count_if(line, [](char byte) { return (byte & 0xC0) != 0x80; });
    return phrase("line {0}, column {1}", std::ranges::count(before, '\n') + 1, characters + 1);
}

// The library's own message quotes the input, so it is only searched, never passed on.
Phrase describe_syntax_error(std::string_view json, std::size_t offset, std::string_view message) {
    if (offset >= json.size()) {
        return phrase("it ends too early: a closing quote or brace is missing");
    }
    const Phrase where = describe_position(json, offset);
    const char found = json[offset];
    const std::string_view cause = message.substr(0, message.find("last read"));
    const auto previous = json.substr(0, offset).find_last_not_of(" \t\r\n");
    if ((found == '}' || found == ']') && previous != std::string_view::npos && json[previous] == ',') {
        return phrase("there is a trailing comma at {0}: remove it", describe_position(json, previous));
    }
    if (contains(cause, "number overflow")) {
        return phrase("the number that ends at {0} is too large: write it as a string", where);
    }
    if (contains(cause, "UTF-8")) {
        return phrase("the text at {0} is not UTF-8: save it as UTF-8", where);
    }
    if (contains(cause, "control character")) {
        return phrase("there is a line break or control character inside a string at {0}: join the lines", where);
    }
    if (contains(cause, "backslash")) {
        return phrase("the backslash before {0} starts no escape: write it twice", where);
    }
    if (found == '\'') {
        return phrase("there is a single quote at {0}: JSON needs double quotes", where);
    }
    if (contains(message, "expected end of input")) {
        return phrase("something follows the closing brace, at {0}: remove it", where);
    }
    return phrase("there is a syntax error at {0}: check the quotes, colons and commas up to there", where);
}

// Checks syntax, depth and repeated names without building a tree, and notes the top-level members.
class Checker final : public nlohmann::json_sax<Json> {
public:
    Checker(std::string_view json, std::size_t depth_limit) : json_(json), depth_limit_(depth_limit) {}

    std::vector<JsonMember> members;
    JsonFault fault{};

    bool null() override { return scalar(); }
    bool boolean(bool) override { return scalar(); }
    bool number_integer(number_integer_t) override { return scalar(); }
    bool number_unsigned(number_unsigned_t) override { return scalar(); }
    bool number_float(number_float_t, const string_t&) override { return scalar(); }
    bool binary(binary_t&) override { return scalar(); }
    bool start_object(std::size_t) override { return descend(); }
    bool start_array(std::size_t) override { return scalar() && descend(); }
    bool end_object() override { return ascend(); }
    bool end_array() override { return ascend(); }

    bool string(string_t& value) override {
        if (names_.size() == 1) {
            members.back().text = value;
        }
        return scalar();
    }

    bool key(string_t& name) override {
        if (++member_count_ > most_members) {
            return stop(Kind::too_many_members, phrase("it has more than {0} members", most_members));
        }
        if (!names_.back().insert(name).second) {
            return stop(Kind::repeated_member, phrase("one name is used twice in the same object: keep only one"));
        }
        if (names_.size() == 1) {
            members.push_back({.name = name});
        }
        return true;
    }

    bool parse_error(std::size_t position, const std::string&, const Json::exception& error) override {
        return stop(Kind::syntax, describe_syntax_error(json_, position - 1, error.what()));
    }

private:
    bool scalar() { return !names_.empty() || stop(Kind::not_an_object, phrase("it must be one object, in braces")); }

    bool descend() {
        if (names_.size() > depth_limit_) {
            return stop(Kind::too_deep, phrase("it is nested more than {0} levels deep", depth_limit_));
        }
        names_.emplace_back();
        return true;
    }

    bool ascend() {
        names_.pop_back();
        return true;
    }

    bool stop(Kind kind, Phrase description) {
        fault = {kind, std::move(description), names_.size() > 1 ? members.back().name : ""};
        return false;
    }

    std::string_view json_;
    std::size_t depth_limit_;
    std::size_t member_count_ = 0;
    std::vector<std::set<std::string>> names_;
};

// From the opening quote of a string to its closing one, or to the end of a text that has none.
std::size_t end_of_string(std::string_view json, std::size_t at) {
    const auto is_escaped = [&] { return (at - json.find_last_not_of('\\', at - 1)) % 2 == 0; };
    do {
        at = json.find('"', at + 1);
    } while (at != json.npos && is_escaped());
    return std::min(at, json.size());
}

void locate_values(std::string_view json, std::vector<JsonMember>& members) {
    auto member = members.begin();
    std::size_t depth = 0;
    std::size_t start = 0;
    for (std::size_t at = 0; member != members.end(); ++at) {
        const char c = json[at];
        if (c == '"') {
            at = end_of_string(json, at);
        } else if (depth == 1 && c == ':') {
            start = at + 1;
        } else if (depth == 1 && (c == ',' || c == '}')) {
            (member++)->json = trim(json.substr(start, at - start));
        } else if (c == '{' || c == '[') {
            ++depth;
        } else if (c == '}' || c == ']') {
            --depth;
        }
    }
}

}  // namespace

Result<std::vector<JsonMember>, JsonFault> read_json_object(std::string_view json, std::size_t depth_limit) {
    // The library takes a NUL for the end of the input.
    if (const auto nul = json.find('\0'); nul != std::string_view::npos) {
        return tl::unexpected(
            JsonFault{Kind::syntax, phrase("there is a NUL byte at {0}", describe_position(json, nul))});
    }
    Checker checker(json, depth_limit);
    if (!Json::sax_parse(json.begin(), json.end(), &checker)) {
        return tl::unexpected(std::move(checker.fault));
    }
    locate_values(json, checker.members);
    return std::move(checker.members);
}

const JsonMember* find_member(const std::vector<JsonMember>& members, std::string_view name) {
    const auto found = std::ranges::find(members, name, &JsonMember::name);
    return found == members.end() ? nullptr : &*found;
}

std::string minify_json(std::string_view json) {
    std::string minified;
    for (std::size_t at = 0; at < json.size(); ++at) {
        if (json[at] == '"') {
            const std::size_t end = end_of_string(json, at);
            minified += json.substr(at, end + 1 - at);
            at = end;
        } else if (!is_space(json[at])) {
            minified += json[at];
        }
    }
    return minified;
}

std::optional<std::vector<std::string>> read_json_strings(std::string_view json) {
    const Json array = Json::parse(json.begin(), json.end(), nullptr, false);
    if (!array.is_array() || !std::all_of(array.begin(), array.end(), [](const Json& v) { return v.is_string(); })) {
        return std::nullopt;
    }
    return array.get<std::vector<std::string>>();
}

std::optional<std::vector<std::string>> read_json_values(std::string_view json) {
    const Json array = Json::parse(json.begin(), json.end(), nullptr, false);
    if (!array.is_array()) {
        return std::nullopt;
    }
    std::vector<std::string> values;
    std::transform(array.begin(), array.end(), std::back_inserter(values), [](const Json& v) { return v.dump(); });
    return values;
}

}  // namespace dka
