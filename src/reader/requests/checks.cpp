#include "dka/reader/requests/checks.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/language/wishes.hpp"
#include "dka/formats/message/compose.hpp"
#include "dka/formats/message/dkim.hpp"
#include "dka/formats/protocol/excerpt.hpp"
#include "dka/reader/requests/wire.hpp"

namespace dka::requests {
namespace {

constexpr std::size_t longest_explanation = 2048;

void require(bool holds, std::string_view what) {
    if (!holds) {
        throw Malformed("{} is not valid", what);
    }
}

bool is_plain_text(std::string_view text) {
    return std::ranges::all_of(text, [](char c) { return (c >= ' ' && c <= '~') || c == '\n'; });
}

// It goes into a letter, an SMTP reply or the log.
void check_explanation(std::string_view text) {
    require(!text.empty() && text.size() <= longest_explanation && is_plain_text(text), "an explanation");
}

// From the inside out, as a pattern could repeat an argument until no memory holds the text.
void check_phrase(const Phrase& words) {
    std::ranges::for_each(words.arguments, check_phrase);
    check_explanation(words.pattern);
    check_explanation(words.str());
}

template <class T>
void check_error(const Result<T>& result) {
    if (!result) {
        check_explanation(result.error());
    }
}

// Both go into the record's JSON as they are.
void check_key(const KeyMaterial& key, const KeyLimits& limits) {
    const auto bytes = base64_decode(key.public_key);
    require(bytes && !bytes->empty() && bytes->size() <= limits.key_size, "the key");
    require(key.metadata.size() <= limits.metadata_size && key.metadata.starts_with('{') &&
                read_json_object(key.metadata, limits.metadata_depth - 1) && minify_json(key.metadata) == key.metadata,
            "the metadata");
}

bool is_made_of(std::string_view text, std::size_t longest, std::string_view marks) {
    return text.size() <= longest &&
           std::ranges::all_of(text, [&](char c) { return is_alnum(c) || contains(marks, {&c, 1}); });
}

// It goes into a letter or to a terminal, where it must not pass for other words of ours.
bool is_sound_key(const keyfile::KnownKey& key) {
    return is_made_of(key.kind, 32, " .-") && is_made_of(key.fingerprint, Fingerprint::longest, ":+/-._") &&
           Fingerprint::parse(key.fingerprint) && is_excerpt(key.comment);
}

void check_identity(const keyfile::Identity& identity) {
    require(identity.keys.size() <= keyfile::most_keys && std::ranges::all_of(identity.keys, is_sound_key),
            "the kind of key");
}

void check_submission(const Submission& submission, const KeyLimits& limits) {
    // Only the daemon makes tokens with a space, from the nonces of the update protocol.
    const auto is_token = [](const std::string& token) {
        return token.size() <= longest_token && std::ranges::none_of(token, is_space);
    };
    require(is_token(submission.token) && submission.other_tokens.size() <= most_tokens &&
                std::ranges::all_of(submission.other_tokens, is_token),
            "the token");
    check_identity(submission.identity);
    require(is_excerpt(submission.first_line), "the first line");
    const Checked<Payload>& payload = submission.payload;
    if (!payload) {
        check_phrase(payload.error().explanation);
        return;
    }
    // One is looked up and the other spent.
    require(payload->token == submission.token && submission.asks_to_delete == !payload->key &&
                !submission.needs_known_token && (payload->key ? !payload->removal : !payload->is_addition) &&
                (payload->removal || !payload->is_for_all_selectors),
            "the payload");
    if (payload->key) {
        check_key(*payload->key, limits);
    }
}

void check(const ReadMail& request, const Result<Mail>& mail) {
    check_error(mail);
    if (!mail) {
        return;
    }
    check_error(mail->author);
    check_error(mail->content);
    check_error(mail->signatures);
    require(mail->message_id.empty() || message::is_harmless_message_id(mail->message_id), "the Message-ID");
    require(mail->languages.size() <= 2 * language::most_wishes &&
                std::ranges::all_of(mail->languages, language::is_tag) &&
                (mail->page_language.empty() || language::is_tag(mail->page_language)),
            "a language");
    if (mail->content) {
        require(request.rules ? !mail->content->encrypted : !mail->content->submission, "the content");
        if (mail->content->submission) {
            check_submission(*mail->content->submission, request.rules->limits);
        }
    }
    if (mail->signatures) {
        const std::vector<std::string>& selectors = mail->signatures->selectors;
        const auto is_selector = [&](const std::string& each) {
            return mail->author && message::dkim::key_name(each, mail->author->domain());
        };
        require(selectors.size() <= most_dkim_keys && std::ranges::all_of(selectors, is_selector), "a DKIM selector");
    }
}

void check(const VerifySignatures& /*request*/, const Verification& found) {
    const auto is_sound = [](const GoodSignature& each) { return each.recipients.size() <= most_recipients; };
    require((found.finding == message::dkim::Finding::pass) != found.signatures.empty() &&
                found.signatures.size() <= most_dkim_signatures && std::ranges::all_of(found.signatures, is_sound),
            "the list of signatures");
}

void check(const ConfirmSignatures& /*request*/, bool /*is_confirmed*/) {}

void check(const ReadUpdate& /*request*/, const Update& update) {
    require(update.kind == Update::Kind::key || update.value.size() <= longest_token, "the nonce");
}

void check(const ReadKeyFiles& request, const std::vector<KeyFile>& files) {
    require(files.size() == request.keys.size(), "the number of key files");
    for (const KeyFile& file : files) {
        check_identity(file.identity);
    }
}

void check(const TidyKeyFiles& request, const std::vector<TidyFile>& files) {
    require(files.size() == request.files.size(), "the number of key files");
}

void check(const EditKeyList& request, const Checked<EditedList>& list) {
    if (!list) {
        require(!request.addition.empty(), "the refusal");
        check_phrase(list.error().explanation);
        return;
    }
    require(base64_decode(list->public_key) && (request.addition.empty() || !list->public_key.empty()), "the key");
    check_identity(list->before);
    check_identity(list->after);
}

bool is_fingerprint(std::string_view text) {
    return (text.size() == 40 || text.size() == 64) && text.find_first_not_of("0123456789ABCDEF") == text.npos;
}

void check(const AssessKeyFiles& request, const AssessKeyFiles::Answer& files) {
    require(files.size() == request.keys.size(), "the number of key files");
    const auto is_sound = [](const keyfile::Condition& each) {
        return is_sound_key(each.key) && is_made_of(each.weakness, 24, " ") &&
               (each.primary.empty() || is_fingerprint(each.primary)) && each.subkeys.size() <= 3 &&
               std::ranges::all_of(each.subkeys, is_fingerprint);
    };
    for (const Conditions& conditions : files) {
        require(conditions.size() <= most_conditions && std::ranges::all_of(conditions, is_sound), "a key's condition");
    }
}

void check(const SplitKeyring& /*request*/, const SplitKeyring::Answer& piece) {
    check_error(piece);
    const auto is_sound = [](const auto& entry) {
        return entry.fingerprint.empty() || is_fingerprint(entry.fingerprint);
    };
    require(!piece || std::ranges::all_of(piece->entries, is_sound), "a fingerprint");
}

void check_key_part(const KeyPart& part) {
    require(is_fingerprint(part.name), "a fingerprint");
    require(!part.packet.empty(), "a key");
}

void check(const ReadCertificate& /*request*/, const Checked<Certificate>& certificate) {
    if (!certificate) {
        check_phrase(certificate.error().explanation);
        return;
    }
    require(!certificate->keys.empty(), "the certificate");
    for (const PublicKey& key : certificate->keys) {
        check_key_part(key.primary);
        std::ranges::for_each(key.subkeys, check_key_part);
        require(!key.user_ids.empty() && !key.minimal.empty(), "the certificate");
    }
}

void check(const Decrypt& request, const Decrypt::Answer& plain) {
    require(!plain || plain->size() <= request.size_limit, "the size of the plain text");
}

void check(const MakeKey& /*request*/, const KeyPair& pair) {
    require(!pair.secret_key.empty() && !pair.certificate.empty(), "the key pair");
}

void check_armour(std::string_view armour) {
    require(armour.starts_with("-----BEGIN PGP ") && is_plain_text(replace_all(armour, "\r\n", "\n")), "the armour");
}

void check(const Sign& /*request*/, const std::string& signature) {
    check_armour(signature);
}

void check(const Encrypt& /*request*/, const Result<std::string>& message) {
    check_error(message);
    if (message) {
        check_armour(*message);
    }
}

}  // namespace

template <class Request>
typename Request::Answer checked_answer(const Request& request, std::string_view bytes) {
    auto answer = decode<typename Request::Answer>(bytes);
    check(request, answer);
    return answer;
}

template ReadMail::Answer checked_answer(const ReadMail&, std::string_view);
template VerifySignatures::Answer checked_answer(const VerifySignatures&, std::string_view);
template ConfirmSignatures::Answer checked_answer(const ConfirmSignatures&, std::string_view);
template ReadUpdate::Answer checked_answer(const ReadUpdate&, std::string_view);
template ReadKeyFiles::Answer checked_answer(const ReadKeyFiles&, std::string_view);
template AssessKeyFiles::Answer checked_answer(const AssessKeyFiles&, std::string_view);
template TidyKeyFiles::Answer checked_answer(const TidyKeyFiles&, std::string_view);
template EditKeyList::Answer checked_answer(const EditKeyList&, std::string_view);
template SplitKeyring::Answer checked_answer(const SplitKeyring&, std::string_view);
template ReadCertificate::Answer checked_answer(const ReadCertificate&, std::string_view);
template Decrypt::Answer checked_answer(const Decrypt&, std::string_view);
template MakeKey::Answer checked_answer(const MakeKey&, std::string_view);
template Sign::Answer checked_answer(const Sign&, std::string_view);
template Encrypt::Answer checked_answer(const Encrypt&, std::string_view);

}  // namespace dka::requests
