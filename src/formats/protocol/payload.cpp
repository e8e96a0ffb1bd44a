#include "dka/formats/protocol/payload.hpp"

#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"

namespace dka {
namespace {

Checked<std::string> read_token(const JsonMember* member) {
    if (member == nullptr || !member->text) {
        return reject(Reason::payload_malformed,
                      "The JSON needs a token member that holds the token from our mail, in double quotes.");
    }
    const std::string_view token = trim(*member->text);
    if (is_placeholder(token)) {
        return reject(Reason::token_invalid,
                      "The token is still the placeholder from the template. Put the {0} letters and digits from our "
                      "token mail there.",
                      token_length);
    }
    // Mail programs wrap lines wherever they like.
    return without_spaces(token);
}

Checked<Payload> read_edit(std::vector<JsonMember> members, bool asks_for_more, const KeyLimits& limits,
                           HazardTest hazard_in) {
    const auto addition = std::ranges::find(members, addition_member, &JsonMember::name);
    const JsonMember* removal = find_member(members, removal_member);
    const bool has_selector = find_member(members, "selector") != nullptr;
    if (asks_for_more || (addition != members.end() && removal != nullptr)) {
        return reject(Reason::payload_ambiguous,
                      "The JSON asks for more than one thing. Keep only one of public_key, delete, {0} and {1}.",
                      addition_member, removal_member);
    }
    if (removal != nullptr) {
        auto fingerprint = Fingerprint::parse(removal->text.value_or(""));
        if (!fingerprint) {
            return reject(Reason::key_invalid, "The {0} cannot be used: {1}.", removal_member,
                          Phrase{fingerprint.error()});
        }
        return Payload{.removal = std::move(*fingerprint), .is_for_all_selectors = !has_selector};
    }
    addition->name = "public_key";
    return read_key_material(members, limits, hazard_in).and_then([&](KeyMaterial key) -> Checked<Payload> {
        // Under `default`, no colleague would find it.
        if (!has_selector) {
            return reject(Reason::selector_invalid,
                          "The JSON must name the list, with a member such as \"selector\": \"ssh\".");
        }
        return Payload{.key = std::move(key), .is_addition = true};
    });
}

// It gives all of a payload but its token and selector.
Checked<Payload> read_operation(const std::vector<JsonMember>& members, const KeyLimits& limits, HazardTest hazard_in) {
    const JsonMember* deletion = find_member(members, "delete");
    if (deletion != nullptr && deletion->json != "true" && deletion->json != "false") {
        return reject(Reason::payload_malformed, "The delete member must be true or false, without quotes.");
    }
    const bool asks_to_delete = deletion != nullptr && deletion->json == "true";
    const bool has_key = find_member(members, "public_key") != nullptr;
    if (find_member(members, addition_member) != nullptr || find_member(members, removal_member) != nullptr) {
        return read_edit(members, asks_to_delete || has_key, limits, hazard_in);
    }
    if (!asks_to_delete) {
        return read_key_material(members, limits, hazard_in).map([](KeyMaterial key) {
            return Payload{.key = std::move(key)};
        });
    }
    if (has_key) {
        return reject(Reason::key_and_delete,
                      "The JSON both holds a public_key and asks to delete. To store or replace a key, remove the "
                      "delete member; to delete one, remove the public_key.");
    }
    return Payload();
}

}  // namespace

Checked<Payload> Payload::parse(std::string_view json, const KeyLimits& limits, HazardTest hazard_in) {
    const auto members = read_members(
        json, {"token", "public_key", "selector", "metadata", "delete", addition_member, removal_member}, limits);
    if (!members) {
        return tl::unexpected(members.error());
    }
    auto token = read_token(find_member(*members, "token"));
    auto payload = read_operation(*members, limits, hazard_in);
    // A leaked private key is the most urgent news.
    if (!payload && (token || payload.error().reason == Reason::key_private)) {
        return payload;
    }
    if (!token) {
        return tl::unexpected(token.error());
    }
    auto selector = read_selector(*members);
    if (!selector) {
        return tl::unexpected(selector.error());
    }
    payload->token = std::move(*token);
    payload->selector = std::move(*selector);
    return payload;
}

std::string Payload::to_json() const {
    JsonObject object;
    object.text("token", token);
    if (!is_for_all_selectors) {
        object.text("selector", selector.str());
    }
    if (key) {
        object.text(is_addition ? addition_member : "public_key", key->public_key).raw("metadata", key->metadata);
    } else if (removal) {
        object.text(removal_member, removal->str());
    } else {
        object.boolean("delete", true);
    }
    return object.str();
}

}  // namespace dka
