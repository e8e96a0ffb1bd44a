#include "attached_key.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "dka/reader/mime/tnef.hpp"

namespace dka::jobs {
namespace {

struct AttachedKey {
    std::string file;
    keyfile::Identity identity;
    // It has the type that mail programs give to the key which they add by themselves.
    bool may_be_unasked = false;
};

struct Attachments {
    std::vector<AttachedKey> keys;
    std::vector<mime::Part> other_parts;

    void add(const mime::Part& part) {
        const bool is_file = is_attachment(part) && !is_rest_of_text(part);
        // A mail program may show a text file within the mail, and send it without its name.
        const bool may_be_file = is_file || (!part.is_enclosed && part.type == "text/plain");
        const bool may_be_key = may_be_file && !keyfile::is_archive(part.bytes) && !mime::is_tnef(part.bytes);
        std::string file = may_be_key ? keyfile::tidied(is_file ? part.bytes : part.text()) : "";
        keyfile::Identity identity = keyfile::identify(file);
        if (identity.keys.empty() || (!is_file && !is_nothing_but_keys(part.text()))) {
            other_parts.push_back(part);
        } else if (std::ranges::find(keys, file, &AttachedKey::file) == keys.end()) {
            keys.push_back({std::move(file), std::move(identity), part.type == "application/pgp-keys"});
        }
    }

    // Tidying would drop the words around a certificate, and with them what the sender has typed.
    static bool is_nothing_but_keys(const std::string& text) {
        return keyfile::clutter_in(contains(text, "-----BEGIN ") ? text : keyfile::tidied(text)) ==
               keyfile::Clutter::none;
    }
};

tl::unexpected<Rejection> reject_unknown_file() {
    return reject(Reason::key_invalid,
                  "An attached file is not a kind of public key that is known here, or it is cut short. Attach the "
                  "whole file of one OpenSSH, OpenPGP, age or S/MIME public key.");
}

// One good key does not excuse a bad one, which may be the one that was meant.
Checked<void> check_other_parts(const Traces& others, bool has_keys, std::string_view word) {
    using Clue = Traces::Clue;
    if (others.clue <= Clue::encrypted || others.clue == Clue::empty_request_file) {
        return tl::unexpected(others.rejection());
    }
    if (others.clue == Clue::packed_request_file || (!has_keys && others.clue == Clue::archive)) {
        return tl::unexpected(rejection_of_archive());
    }
    if (others.clue <= Clue::key_file || others.clue == Clue::openpgp_key_file ||
        (!has_keys && others.clue == Clue::other_file)) {
        return reject_unknown_file();
    }
    return has_keys
               ? Checked<void>()
               : reject(Reason::payload_missing, "Your mail says \"{0}\", but has no public key file attached.", word);
}

// It gives one file for all of them.
Checked<std::string> joined(const std::vector<AttachedKey>& keys, const Traces& others, bool is_addition) {
    const auto kind = keyfile::usual_selector(keys.front().identity);
    const auto is_in_doubt = [&](const AttachedKey& key) {
        const bool has_rival = others.clue <= Traces::Clue::archive || (keys.size() > 1 && !is_addition);
        return keyfile::usual_selector(key.identity) != kind || (key.may_be_unasked && has_rival);
    };
    if (!kind || std::ranges::any_of(keys, is_in_doubt) ||
        (keys.size() > 1 && !keyfile::is_list(keys.front().identity))) {
        return reject(Reason::payload_ambiguous,
                      "Your mail has more than one key attached, and it is not clear which is meant. Send each kind in "
                      "a reply of its own, with a token of its own. If your mail program adds your key by itself, turn "
                      "that off for this mail.");
    }
    // Under `default` it could replace a key of any kind.
    if (kind == Selector()) {
        return reject_unknown_file();
    }
    Checked<std::string> list = keys.front().file;
    for (const AttachedKey& key : keys) {
        if (keyfile::is_private_key(key.file)) {
            return tl::unexpected(Traces{.clue = Traces::Clue::private_key}.rejection());
        }
        // The whole file would be published, and nobody sees it beforehand.
        if (auto objection = keyfile::objection_to_clutter(key.file)) {
            return tl::unexpected(std::move(*objection));
        }
    }
    for (const AttachedKey& key : std::span(keys).subspan(1)) {
        list = list.and_then([&](const std::string& so_far) { return keyfile::with_keys_added(so_far, key.file); });
    }
    return list;
}

Checked<Payload> payload_for(const std::vector<AttachedKey>& keys, const Traces& others, std::string_view word,
                             const requests::PayloadRules& rules) {
    const bool is_addition = word == letters::add_word;
    const auto file =
        check_other_parts(others, !keys.empty(), word).and_then([&] { return joined(keys, others, is_addition); });
    if (!file) {
        return tl::unexpected(file.error());
    }
    if (others.token.empty()) {
        return reject(Reason::token_invalid,
                      "Your mail has no token. Leave our token mail quoted in your reply, or paste the token below the "
                      "first line.");
    }
    const Selector selector = keyfile::usual_selector(keys.front().identity, rules.openpgp_selector).value();
    const Payload payload{others.token, selector, KeyMaterial{base64_encode(*file)}, is_addition};
    return Payload::parse(payload.to_json(), rules.limits, keyfile::hazard_in);
}

}  // namespace

requests::Submission attached_keys_in(std::span<const mime::Part> parts, std::string_view word,
                                      const Circumstances& circumstances, const requests::PayloadRules& rules) {
    Attachments attachments;
    for (const mime::Part& part : parts) {
        attachments.add(part);
        for (const std::string_view file : mime::files_in_tnef(part.is_enclosed ? "" : std::string_view(part.bytes))) {
            attachments.add({.type = "application/octet-stream", .bytes = std::string(file), .is_file = true});
        }
    }
    Traces others = Traces::in(attachments.other_parts, circumstances.subject);
    requests::Submission submission{.payload = payload_for(attachments.keys, others, word, rules),
                                    .token = others.token,
                                    .is_attached = true,
                                    .other_tokens = std::move(others.all_tokens)};
    if (submission.payload) {
        submission.identity = keyfile::identify(submission.payload->key->file());
    } else {
        // A first mail gets its token, unless it has given away a secret.
        submission.needs_known_token =
            !circumstances.answers_us && !others.has_echo && submission.payload.error().reason != Reason::key_private;
    }
    return submission;
}

}  // namespace dka::jobs
