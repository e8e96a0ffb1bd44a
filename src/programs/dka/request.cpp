#include "commands.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/tidy.hpp"

namespace dka::cli {

KeyMaterial read_key(const Path& file, std::string_view metadata) {
    InputFile input = file == "-" ? InputFile::standard_input() : value_or_bad_usage(InputFile::open(file));
    const std::string bytes = keyfile::tidied(value_or_bad_usage(input.read_all(widest_key_limits.key_size)));
    if (bytes.empty()) {
        throw Stop{exit_bad_usage, input.name() + " is empty"};
    }
    if (keyfile::is_private_key(bytes)) {
        throw Stop{
            exit_bad_usage,
            fmt::format("{} holds a private key, which must stay with you. Give its public half: the .pub file, or "
                        "the output of `gpg --export`, `age-keygen -y` or `openssl pkey -pubout`",
                        input.name())};
    }
    if (const auto members = read_json_object(metadata, widest_key_limits.metadata_depth); !members) {
        throw Stop{exit_bad_usage, "--metadata must be a JSON object: " + members.error().description.str()};
    }
    if (keyfile::is_private_key(metadata)) {
        throw Stop{exit_bad_usage, "--metadata holds a private key, which must stay with you: metadata is public too"};
    }
    return {base64_encode(bytes), minify_json(metadata)};
}

std::string checked_token(std::string_view typed) {
    // §6.4 leaves the form open, but asks for 128 bits, which no fewer printable characters can hold.
    constexpr std::size_t shortest = 20;
    constexpr std::string_view usual_form =
        "copy the 40 letters and digits that stand alone on a line of the token mail";
    // Mail programs wrap lines wherever they like.
    std::string token = without_spaces(typed);
    if (token.size() == token_length && std::ranges::all_of(token, is_alnum)) {
        return token;
    }
    if (token.empty()) {
        throw Stop{exit_bad_usage, "the token is empty"};
    }
    if (token.size() < shortest || token != trim(typed) || token != printable_ascii(token, token.size()) ||
        is_placeholder(token) || contains(token, "://")) {
        throw Stop{exit_bad_usage, fmt::format("that is not a token: {}", usual_form)};
    }
    console::complain("dka: warning: that token, of {} characters, is not of the usual form: {}", token.size(),
                      usual_form);
    return token;
}

Payload checked_payload(const std::string& token, const Selector& selector, std::optional<KeyMaterial> key) {
    auto payload =
        Payload::parse(Payload{token, selector, std::move(key)}.to_json(), widest_key_limits, keyfile::is_private_key);
    if (!payload) {
        throw Stop{exit_bad_usage, payload.error().explanation.str()};
    }
    return std::move(*payload);
}

}  // namespace dka::cli
