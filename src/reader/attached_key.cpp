#include "attached_key.hpp"

#include "dka/base/encoding.hpp"
#include "dka/base/text.hpp"
#include "dka/base/unicode.hpp"
#include "dka/keyfile/tidy.hpp"
#include "dka/protocol/letters.hpp"
#include "dka/protocol/usual_selectors.hpp"

namespace dka::reader {
namespace {

// Less what people and their programs put around a word: spaces of any kind, quotes, a full stop, and the mark that
// Apple Mail leaves for an attachment.
std::string bare(std::string_view line) {
    constexpr std::u32string_view trappings = U" \t\r\u00A0\u200B\u202F\u3000\uFEFF\uFFFC\"'*.!“”„‘’«»「」。";
    std::u32string characters;
    while (!line.empty()) {
        characters += take_character(line).value_or('?');
    }
    characters.erase(characters.find_last_not_of(trappings) + 1);
    characters.erase(0, characters.find_first_not_of(trappings));
    std::string word;
    for (const char32_t character : characters) {
        append_utf8(word, character);
    }
    return word;
}

struct AttachedKey {
    std::string file;
    keyfile::Identity identity;
};

Checked<Payload> payload_for(const std::vector<AttachedKey>& keys, const Traces& others,
                             const reading::PayloadRules& rules) {
    // The one good key may be what the mail program added, beside the one that was meant.
    if (others.clue < Traces::Clue::key_file) {
        return tl::unexpected(others.rejection());
    }
    if (others.clue == Traces::Clue::key_file || (keys.empty() && others.clue == Traces::Clue::openpgp_key_file)) {
        return reject(Reason::key_invalid,
                      "An attached file is not a kind of public key that is known here, or it is cut short. Attach the "
                      "whole file of one OpenSSH, OpenPGP, age or S/MIME public key.");
    }
    if (keys.empty()) {
        return reject(Reason::payload_missing, "Your mail says \"{0}\", but has no public key file attached.",
                      letters::publish_word);
    }
    const auto selector = usual_selector(keys.front().identity, rules.openpgp_selector);
    if (keys.size() > 1 || !selector) {
        return reject(Reason::payload_ambiguous,
                      "Your mail has more than one key attached. Send each in a reply of its own, with a token of its "
                      "own. If your mail program adds your key by itself, turn that off for this mail.");
    }
    if (others.token.empty()) {
        return reject(Reason::token_invalid,
                      "Your mail has no token. Leave our token mail quoted in your reply, or paste the token below the "
                      "first line.");
    }
    const Payload payload{others.token, *selector, KeyMaterial{base64_encode(keys.front().file)}};
    return Payload::parse(payload.to_json(), rules.limits);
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

reading::Submission attached_key_in(std::span<const mime::Part> parts, const Circumstances& circumstances,
                                    const reading::PayloadRules& rules) {
    std::vector<AttachedKey> keys;
    std::vector<mime::Part> other_parts;
    for (const mime::Part& part : parts) {
        std::string file = is_attachment(part) ? keyfile::tidied(part.bytes) : "";
        keyfile::Identity identity = keyfile::identify(file);
        if (identity.keys.empty()) {
            other_parts.push_back(part);
        } else if (keys.empty() || keys.front().file != file) {
            keys.push_back({std::move(file), std::move(identity)});
        }
    }
    Traces others = Traces::in(other_parts, circumstances.subject);
    reading::Submission submission{.payload = payload_for(keys, others, rules),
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

}  // namespace dka::reader
