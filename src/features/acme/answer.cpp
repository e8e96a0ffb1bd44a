#include "answer.hpp"

#include <nlohmann/json.hpp>

#include "dka/base/base/unicode.hpp"

namespace dka::acme {
namespace {

using Json = nlohmann::json;

// The library parses any depth without recursion, but would overflow the stack in copying it.
template <class Read>
auto read_at(const std::string& body, const std::string& pointer, Read read) {
    const Json document = Json::parse(body, nullptr, false);
    const Json::json_pointer place(pointer);
    const Json nothing;
    return read(document.contains(place) ? document.at(place) : nothing);
}

}  // namespace

std::string Answer::text(const std::string& pointer) const {
    return read_at(body, pointer, [](const Json& value) { return value.is_string() ? value.get<std::string>() : ""; });
}

std::vector<std::string> Answer::items(const std::string& pointer) const {
    constexpr std::size_t most_items = 16;
    const std::size_t count =
        read_at(body, pointer, [](const Json& value) { return value.is_array() ? value.size() : 0; });
    std::vector<std::string> pointers;
    while (pointers.size() < std::min(count, most_items)) {
        pointers.push_back(fmt::format("{}/{}", pointer, pointers.size()));
    }
    return pointers;
}

Problem Problem::in(const Answer& answer, const std::string& pointer) {
    const std::string urn = answer.text(pointer + "/type");
    const std::string type = urn.substr(urn.rfind(':') + 1);
    std::string words = fmt::format("{} ({})", answer.text(pointer + "/detail"), type);
    if (type == "userActionRequired") {
        words += "; visit " + answer.text(pointer + "/instance");
    }
    const std::string bare =
        answer.status >= 300 ? fmt::format("answers with status {}", answer.status) : "gives up, and does not say why";
    return {type, "the authority " + (type.empty() ? bare : "says: " + printable_ascii(words, 600)), answer.retry_after,
            answer.status >= 500 || type == "badNonce"};
}

}  // namespace dka::acme
