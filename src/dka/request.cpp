#include "commands.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/text.hpp"
#include "dka/base/unicode.hpp"
#include "dka/protocol/private_key.hpp"

namespace dka::cli {
namespace {

bool is_key_in_text(std::string_view text) {
    const auto starts_it = [&](std::string_view prefix) { return trim(text).starts_with(prefix); };
    constexpr std::array prefixes{"-----BEGIN ", "---- BEGIN ", "ssh-", "ecdsa-sha2-", "sk-ssh-", "sk-ecdsa-", "age1"};
    return is_utf8(text) && std::ranges::any_of(prefixes, starts_it);
}

// A key in a text format loses what an editor added, which the programs that read it would trip over. Any other file
// is taken byte for byte.
std::string tidied(std::string bytes) {
    const auto text = decode_text(bytes);
    if (!text || !is_key_in_text(*text)) {
        return bytes;
    }
    return replace_all(replace_all(trim(*text), "\r\n", "\n"), "\r", "\n") +
           (trim(*text).end() < std::string_view(*text).end() ? "\n" : "");
}

}  // namespace

KeyMaterial read_key(const Path& file, std::string_view metadata) {
    InputFile input = file == "-" ? InputFile::standard_input() : value_or_bad_usage(InputFile::open(file));
    const std::string bytes = tidied(value_or_bad_usage(input.read_all(widest_key_limits.key_size)));
    if (bytes.empty()) {
        throw Stop{exit_bad_usage, input.name() + " is empty"};
    }
    if (is_private_key(bytes) ||
        is_private_key(base64_decode(without_spaces(decode_text(bytes).value_or(""))).value_or(""))) {
        throw Stop{
            exit_bad_usage,
            fmt::format("{} holds a private key, which must stay with you. Give its public half: the .pub file, or "
                        "the output of `gpg --export`, `age-keygen -y` or `openssl pkey -pubout`",
                        input.name())};
    }
    if (const auto members = read_json_object(metadata, widest_key_limits.metadata_depth); !members) {
        throw Stop{exit_bad_usage, "--metadata must be a JSON object: " + members.error().description};
    }
    return {base64_encode(bytes), minify_json(metadata)};
}

Payload checked_payload(std::string_view token, const Selector& selector, std::optional<KeyMaterial> key) {
    auto payload = Payload::parse(Payload{std::string(token), selector, std::move(key)}.to_json(), widest_key_limits);
    if (!payload || payload->token.empty()) {
        throw Stop{exit_bad_usage, payload ? "the token is empty" : payload.error().explanation};
    }
    return std::move(*payload);
}

}  // namespace dka::cli
