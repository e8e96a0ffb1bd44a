#include "dka/formats/protocol/key_material.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka {
namespace {

Phrase how_to_encode() {
    return phrase("Encode the whole key file, for example with: {0}", encoding_command);
}

tl::unexpected<Rejection> reject_json(const JsonFault& fault) {
    if (fault.kind == JsonFault::Kind::too_deep || fault.kind == JsonFault::Kind::too_many_members) {
        return fault.within == "metadata"
                   ? reject(Reason::too_large, "The metadata is too large: {0}. Simplify it.", fault.description)
                   : reject(Reason::too_large, "The JSON is too large: {0}. Simplify it.", fault.description);
    }
    if (fault.kind == JsonFault::Kind::repeated_member && fault.within == "metadata") {
        return reject(Reason::metadata_invalid, "In the metadata, {0}.", fault.description);
    }
    return reject(Reason::payload_malformed, "The JSON cannot be read: {0}.", fault.description);
}

bool is_near_miss(std::string_view name, std::string_view known) {
    const std::size_t tolerance = known.size() > 5 ? 2 : 1;
    return name.size() <= known.size() + tolerance && edit_distance(name, known) <= tolerance;
}

// The public_key member, decoded only once.
struct SentKey {
    explicit SentKey(const std::vector<JsonMember>& members)
        : member(find_member(members, "public_key")),
          compact(member != nullptr && member->text ? without_spaces(*member->text) : ""),
          bytes(compact.empty() ? std::nullopt : base64_decode(compact)) {}

    const JsonMember* member;
    std::string compact;
    std::optional<std::string> bytes;
};

// Before any other fault, as it is the most urgent news.
Checked<void> refuse_hazards(const SentKey& key, const JsonMember* metadata, HazardTest hazard_in) {
    const Hazard in_key =
        key.member != nullptr ? hazard_in(key.bytes ? std::string_view(*key.bytes) : key.member->json) : Hazard::none;
    const Hazard worst = std::max(in_key, metadata != nullptr ? hazard_in(metadata->json) : Hazard::none);
    if (worst != Hazard::private_key) {
        return worst == Hazard::none ? Checked<void>() : tl::unexpected(rejection_of_archive());
    }
    return reject(
        Reason::key_private,
        "{0} It was not stored, but since it has left your hands, make a new key pair and use only its public half.",
        in_key == worst ? phrase("That is a private key, which must stay secret.")
                        : phrase("The metadata holds a private key, which must stay secret."));
}

Phrase describe_bad_base64(std::string_view sent, std::string_view compact) {
    if (contains(sent, "-----BEGIN")) {
        return phrase("The public_key holds raw PEM text (-----BEGIN ...), not base64. {0}", how_to_encode());
    }
    if (compact.find_first_of("-_") != std::string_view::npos &&
        std::ranges::all_of(compact, [](char c) { return is_alnum(c) || c == '-' || c == '_' || c == '='; })) {
        return phrase(
            "The public_key is in the URL-safe alphabet (base64url). Use standard base64, with + and / in place of "
            "- and _, and with its = padding.");
    }
    const std::string_view letters = compact.substr(0, compact.find_last_not_of('=') + 1);
    const auto stray = std::ranges::find_if_not(letters, is_base64_letter);
    if (stray != letters.end()) {
        return phrase("The public_key is not base64: character {0} does not belong there. {1}",
                      stray - letters.begin() + 1, how_to_encode());
    }
    return phrase(
        "The public_key is cut short or its padding is wrong: base64 ends in = signs that make its length a multiple "
        "of four. {0}",
        how_to_encode());
}

// Some key texts would pass for base64 once their spaces are gone, and be stored as noise.
std::optional<Phrase> describe_text_format(std::string_view sent) {
    for (const std::string_view prefix : {"ssh-", "ecdsa-sha2-", "sk-ssh-", "sk-ecdsa-"}) {
        if (sent.starts_with(prefix)) {
            return phrase("The public_key holds an OpenSSH key line (ssh-ed25519 ... or the like), not base64. {0}",
                          how_to_encode());
        }
    }
    if (sent.starts_with("age1") && sent.size() >= 62 && to_lower(sent) == sent) {
        return phrase("The public_key holds an age recipient (age1...), not base64. {0}", how_to_encode());
    }
    return std::nullopt;
}

Checked<std::string> read_public_key(const SentKey& key, const KeyLimits& limits) {
    const auto& [member, compact, bytes] = key;
    if (member == nullptr) {
        return reject(Reason::payload_malformed, "The JSON has no public_key member. Add it.");
    }
    if (!member->text) {
        return reject(Reason::key_invalid, "The public_key must be a string of base64, in double quotes.");
    }
    const std::string_view sent = trim(*member->text);
    if (compact.empty()) {
        return reject(Reason::key_invalid, "The public_key is empty. Put your own key there. {0}", how_to_encode());
    }
    if (is_placeholder(sent)) {
        return reject(Reason::key_invalid,
                      "The public_key is still the placeholder from the template. Put your own key there. {0}",
                      how_to_encode());
    }
    if (const auto fault = describe_text_format(sent)) {
        return reject_with(Reason::key_invalid, *fault);
    }
    if (!bytes) {
        return reject_with(Reason::key_invalid, describe_bad_base64(sent, compact));
    }
    if (bytes->size() > limits.key_size) {
        return reject(Reason::too_large, "The key has {0} bytes, and the limit is {1}. Use a smaller export of it.",
                      bytes->size(), describe_size(limits.key_size));
    }
    return compact;
}

Checked<std::string> read_metadata(const JsonMember* member, const KeyLimits& limits) {
    if (member == nullptr) {
        return "{}";
    }
    if (member->text) {
        return reject(Reason::metadata_invalid,
                      "The metadata is a string, but must be a JSON object. Write it in braces with no quotes around "
                      "them, or leave it out.");
    }
    if (!member->json.starts_with('{')) {
        return reject(Reason::metadata_invalid, "The metadata must be a JSON object, in braces. Or leave it out.");
    }
    std::string metadata = minify_json(member->json);
    if (metadata.size() > limits.metadata_size) {
        return reject(Reason::too_large, "The metadata has {0} bytes, and the limit is {1}. Shorten it.",
                      metadata.size(), describe_size(limits.metadata_size));
    }
    return metadata;
}

Checked<KeyMaterial> read_both(const SentKey& sent, const JsonMember* metadata_member, const KeyLimits& limits) {
    auto key = read_public_key(sent, limits);
    if (!key) {
        return tl::unexpected(key.error());
    }
    auto metadata = read_metadata(metadata_member, limits);
    if (!metadata) {
        return tl::unexpected(metadata.error());
    }
    return KeyMaterial{std::move(*key), std::move(*metadata)};
}

}  // namespace

std::string KeyMaterial::file() const {
    return base64_decode(public_key).value();
}

std::string KeyMaterial::file_hash() const {
    return hex_encode(crypto::sha256(file()));
}

Rejection rejection_of_archive() {
    return {
        Reason::key_invalid,
        phrase("That is an archive or a compressed file. It could hold a private key, so it is never published: send "
               "the public key file itself. If it did hold one, make a new key pair, since that has left your "
               "hands.")};
}

bool is_placeholder(std::string_view value) {
    return value == token_placeholder || value == key_placeholder || (value.starts_with('<') && value.ends_with('>'));
}

Checked<std::vector<JsonMember>> read_members(std::string_view json, std::initializer_list<std::string_view> known,
                                              const KeyLimits& limits) {
    auto members = read_json_object(json, limits.metadata_depth);
    if (!members) {
        return reject_json(members.error());
    }
    for (const JsonMember& member : *members) {
        if (is_among(member.name, known)) {
            continue;
        }
        for (const std::string_view name : known) {
            if (is_near_miss(member.name, name)) {
                return reject(Reason::payload_malformed,
                              "The JSON has a member that looks like a misspelling of {0}. Spell it exactly {0}, in "
                              "lower case.",
                              name);
            }
        }
    }
    return std::move(*members);
}

Checked<Selector> read_selector(const std::vector<JsonMember>& members) {
    const JsonMember* member = find_member(members, "selector");
    if (member == nullptr) {
        return Selector();
    }
    if (!member->text || is_placeholder(*member->text)) {
        return reject(Reason::selector_invalid, "{0} Put a name there, or leave it out for the default.",
                      member->text ? phrase("The selector is still the placeholder from the template.")
                                   : phrase("The selector is not a string."));
    }
    auto selector = Selector::parse(*member->text);
    if (!selector) {
        return reject(Reason::selector_invalid,
                      "The selector cannot be used: {0}. Choose another, or leave it out for the default.",
                      Phrase{selector.error()});
    }
    return std::move(*selector);
}

Checked<KeyMaterial> read_key_material(const std::vector<JsonMember>& members, const KeyLimits& limits,
                                       HazardTest hazard_in) {
    const SentKey key(members);
    const JsonMember* metadata = find_member(members, "metadata");
    return refuse_hazards(key, metadata, hazard_in).and_then([&] { return read_both(key, metadata, limits); });
}

Checked<KeyMaterial> read_published_key(const std::vector<JsonMember>& members, const KeyLimits& limits) {
    return read_both(SentKey(members), find_member(members, "metadata"), limits);
}

}  // namespace dka
