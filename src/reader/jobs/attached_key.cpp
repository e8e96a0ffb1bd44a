#include "attached_key.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/tidy.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"
#include "dka/formats/protocol/letters.hpp"

namespace dka::jobs {
namespace {

// Less what people and their programs put around a word: spaces of any kind, quotes, a full stop, and the mark that
// Apple Mail leaves for an attachment.
std::string bare(std::string_view line) {
    constexpr std::u32string_view trappings =
        U" \t\r\u00A0\u200B\u200E\u200F\u202F\u3000\uFEFF\uFFFC\"'*.!“”„‘’«»「」。";
    std::u32string characters;
    while (!line.empty()) {
        characters += take_character(line).value_or('?');
    }
    characters.erase(characters.find_last_not_of(trappings) + 1);
    characters.erase(0, characters.find_first_not_of(trappings));
    std::string word;
    for (const char32_t character : characters) {
        // A Japanese keyboard types full-width letters.
        append_utf8(word, character >= U'Ａ' && character <= U'ｚ' ? character - U'Ａ' + 'A' : character);
    }
    return word;
}

struct AttachedKey {
    std::string file;
    keyfile::Identity identity;
    // It has the type that mail programs give to the key which they add by themselves.
    bool may_be_unasked = false;
};

// The whole file would be published, and nobody sees it beforehand.
bool has_words_beside_keys(const AttachedKey& key) {
    // OpenSSL describes a certificate above it.
    if (!is_utf8(key.file) || contains(key.file, "-----BEGIN CERTIFICATE-----")) {
        return false;
    }
    bool is_in_block = false;
    for (std::string_view rest = key.file; !rest.empty();) {
        const std::string_view line = trim(take_line(rest));
        if (line.starts_with("----")) {
            is_in_block = contains(line, "BEGIN ");
        } else if (!is_in_block && !line.empty() && !line.starts_with('#') && keyfile::identify(line).keys.empty()) {
            return true;
        }
    }
    return false;
}

tl::unexpected<Rejection> reject_unknown_file() {
    return reject(Reason::key_invalid,
                  "An attached file is not a kind of public key that is known here, or it is cut short. Attach the "
                  "whole file of one OpenSSH, OpenPGP, age or S/MIME public key.");
}

Checked<Payload> payload_for(const std::vector<AttachedKey>& keys, const Traces& others,
                             const requests::PayloadRules& rules) {
    using Clue = Traces::Clue;
    if (others.clue <= Clue::encrypted || others.clue == Clue::empty_request_file) {
        return tl::unexpected(others.rejection());
    }
    // One good key does not excuse a bad one, which may be the one that was meant.
    if (others.clue <= Clue::key_file || others.clue == Clue::openpgp_key_file) {
        return reject_unknown_file();
    }
    if (keys.empty()) {
        return others.clue == Clue::archive || others.clue == Clue::other_file
                   ? reject_unknown_file()
                   : reject(Reason::payload_missing, "Your mail says \"{0}\", but has no public key file attached.",
                            letters::publish_word);
    }
    const auto selector = keyfile::usual_selector(keys.front().identity, rules.openpgp_selector);
    if (keys.size() > 1 || !selector || (keys.front().may_be_unasked && others.clue <= Clue::archive)) {
        return reject(Reason::payload_ambiguous,
                      "Your mail has more than one key attached. Send each in a reply of its own, with a token of its "
                      "own. If your mail program adds your key by itself, turn that off for this mail.");
    }
    // Under `default` it could replace a key of any kind.
    if (keyfile::usual_selector(keys.front().identity) == Selector()) {
        return reject_unknown_file();
    }
    if (has_words_beside_keys(keys.front())) {
        return reject(Reason::key_invalid,
                      "The attached file has other text beside the key, which would be published too. Attach a file "
                      "that holds only the key.");
    }
    if (others.token.empty()) {
        return reject(Reason::token_invalid,
                      "Your mail has no token. Leave our token mail quoted in your reply, or paste the token below the "
                      "first line.");
    }
    const Payload payload{others.token, *selector, KeyMaterial{base64_encode(keys.front().file)}};
    return Payload::parse(payload.to_json(), rules.limits, keyfile::is_private_key);
}

}  // namespace

bool says_publish(std::span<const mime::Part> parts) {
    for (const mime::Part& part : parts) {
        const std::string text = part.is_enclosed || is_attachment(part) ? "" : readable_text(part);
        for (std::string_view rest = text; !rest.empty();) {
            if (const std::string line = bare(take_line(rest)); !line.empty()) {
                return equals_nocase(line, letters::publish_word);
            }
        }
    }
    return false;
}

requests::Submission attached_key_in(std::span<const mime::Part> parts, const Circumstances& circumstances,
                                     const requests::PayloadRules& rules) {
    std::vector<AttachedKey> keys;
    std::vector<mime::Part> other_parts;
    for (const mime::Part& part : parts) {
        std::string file = is_attachment(part) && !is_rest_of_text(part) ? keyfile::tidied(part.bytes) : "";
        keyfile::Identity identity = keyfile::identify(file);
        if (identity.keys.empty()) {
            other_parts.push_back(part);
        } else if (keys.empty() || keys.front().file != file) {
            keys.push_back({std::move(file), std::move(identity), part.type == "application/pgp-keys"});
        }
    }
    Traces others = Traces::in(other_parts, circumstances.subject);
    requests::Submission submission{.payload = payload_for(keys, others, rules),
                                    .token = others.token,
                                    .is_attached = true,
                                    .other_tokens = std::move(others.all_tokens)};
    if (submission.payload) {
        submission.identity = std::move(keys.front().identity);
    } else {
        // A first mail gets its token, unless it has given away a secret.
        submission.needs_known_token =
            !circumstances.answers_us && !others.has_echo && submission.payload.error().reason != Reason::key_private;
    }
    return submission;
}

}  // namespace dka::jobs
