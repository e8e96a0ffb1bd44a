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

Checked<std::optional<KeyMaterial>> read_operation(const std::vector<JsonMember>& members, const KeyLimits& limits,
                                                   PrivateKeyTest is_private_key) {
    const JsonMember* deletion = find_member(members, "delete");
    if (deletion != nullptr && deletion->json != "true" && deletion->json != "false") {
        return reject(Reason::payload_malformed, "The delete member must be true or false, without quotes.");
    }
    if (deletion == nullptr || deletion->json == "false") {
        return read_key_material(members, limits, is_private_key);
    }
    if (find_member(members, "public_key") != nullptr) {
        return reject(Reason::key_and_delete,
                      "The JSON both holds a public_key and asks to delete. To store or replace a key, remove the "
                      "delete member; to delete one, remove the public_key.");
    }
    return std::nullopt;
}

}  // namespace

Checked<Payload> Payload::parse(std::string_view json, const KeyLimits& limits, PrivateKeyTest is_private_key) {
    const auto members = read_members(json, {"token", "public_key", "selector", "metadata", "delete"}, limits);
    if (!members) {
        return tl::unexpected(members.error());
    }
    auto token = read_token(find_member(*members, "token"));
    auto key = read_operation(*members, limits, is_private_key);
    // A leaked private key is the most urgent news.
    if (!key && (token || key.error().reason == Reason::key_private)) {
        return tl::unexpected(key.error());
    }
    if (!token) {
        return tl::unexpected(token.error());
    }
    auto selector = read_selector(*members);
    if (!selector) {
        return tl::unexpected(selector.error());
    }
    return Payload{std::move(*token), std::move(*selector), std::move(*key)};
}

std::string Payload::to_json() const {
    JsonObject object;
    object.text("token", token).text("selector", selector.str());
    if (key) {
        object.text("public_key", key->public_key).raw("metadata", key->metadata);
    } else {
        object.boolean("delete", true);
    }
    return object.str();
}

}  // namespace dka
