#include "commands.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/tidy.hpp"

namespace dka::cli {

namespace {

std::string file_to_publish(const Path& file) {
    InputFile input = file == "-" ? InputFile::standard_input() : value_or_bad_usage(InputFile::open(file));
    std::string bytes = keyfile::tidied(value_or_bad_usage(input.read_all(widest_key_limits.key_size)));
    if (bytes.empty()) {
        throw Stop{exit_bad_usage, input.name() + " is empty"};
    }
    const Hazard hazard = keyfile::hazard_in(bytes);
    if (hazard == Hazard::archive) {
        throw Stop{
            exit_bad_usage,
            input.name() +
                " is an archive or a compressed file, which could hold a private key. Give the public key file itself"};
    }
    if (hazard == Hazard::private_key) {
        throw Stop{
            exit_bad_usage,
            fmt::format("{} holds a private key, which must stay with you. Give its public half: the .pub file, or "
                        "the output of `gpg --export`, `age-keygen -y`, `wg pubkey` or `openssl pkey -pubout`",
                        input.name())};
    }
    return bytes;
}

}  // namespace

KeyMaterial read_key(const std::vector<std::string>& files, std::string_view metadata) {
    std::string bytes = file_to_publish(files.front());
    for (const std::string& file : std::span(files).subspan(1)) {
        bytes = value_or_bad_usage(keyfile::with_keys_added(bytes, file_to_publish(file)));
    }
    if (const auto members = read_json_object(metadata, widest_key_limits.metadata_depth); !members) {
        throw Stop{exit_bad_usage, "--metadata must be a JSON object: " + members.error().description.str()};
    }
    if (const Hazard hazard = keyfile::hazard_in(metadata); hazard != Hazard::none) {
        throw Stop{exit_bad_usage, fmt::format("--metadata holds {}, which must stay with you: metadata is public too",
                                               hazard == Hazard::archive ? "an archive" : "a private key")};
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

std::string checked_json(Payload payload, std::string token) {
    payload.token = std::move(token);
    return value_or_bad_usage(Payload::parse(payload.to_json(), widest_key_limits, keyfile::hazard_in)).to_json() +
           '\n';
}

}  // namespace dka::cli
