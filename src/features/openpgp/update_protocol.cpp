#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/fields.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/caps.hpp"
#include "dka/core/registration/letter_text.hpp"
#include "dka/formats/message/compose.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "indexing.hpp"

// §4 of draft-koch-openpgp-webkey-service.
namespace dka::openpgp {
namespace {

using namespace registration;
using TokenState = store::TokenStatus::State;

// Anyone can cause a key to wait, so this much at most does; and as much again from signed mail.
constexpr Quota pending_keys{Shares::in_eighths(64 * 1024 * 1024), Limit::pending_keys};

// A token from a JSON payload never has a space, so a nonce is good for nothing but its own key.
std::string token_for(std::string_view nonce) {
    return fmt::format("wks {}", nonce);
}

Submission rejected(Reason reason, Phrase explanation) {
    return {reject_with(reason, std::move(explanation))};
}

// As a key waits in the store. The first release kept more around it, so its place is the second.
std::string as_pending(const Certificate& certificate) {
    return pack({"", certificate.whole()});
}

std::string key_in(std::string_view pending) {
    return unpack(pending).at(1);
}

// Gives nothing for a key, which is step 1, and leaves it in `submitted`.
std::optional<Submission> open_mail(const requests::Content& content, const Policy& policy, const Selector& selector,
                                    requests::Reader& reader, const SubmissionKey& key, std::string& submitted) {
    using Kind = requests::Update::Kind;
    if (!content.encrypted) {
        return rejected(Reason::payload_malformed,
                        phrase("This address takes only the encrypted PGP/MIME mail that gpg-wks-client writes."));
    }
    // Room for armour.
    const auto plain = key.decrypt(*content.encrypted, 2 * policy.key_limits.key_size + 64 * 1024);
    if (!plain) {
        return rejected(Reason::payload_malformed, phrase("Your mail cannot be decrypted: {0}.", plain.error()));
    }
    requests::Update update = reader.ask(requests::ReadUpdate{*plain});
    if (update.kind == Kind::key) {
        submitted = std::move(update.value);
        return std::nullopt;
    }
    if (update.kind != Kind::response) {
        return rejected(Reason::payload_malformed, phrase("The mail must hold one key, or one confirmation response."));
    }
    if (update.value.empty()) {
        return rejected(Reason::payload_malformed, phrase("The mail is not a confirmation response with a nonce."));
    }
    const std::string token = token_for(update.value);
    return Submission{Payload{token, selector, KeyMaterial{}}, token};
}

std::string multipart(std::string_view type, std::initializer_list<std::string_view> parts) {
    const std::string boundary = "=-" + crypto::random_alphanumeric(20);
    std::string entity = fmt::format("Content-Type: multipart/{};\r\n boundary=\"{}\"\r\n\r\n", type, boundary);
    for (const std::string_view part : parts) {
        entity += fmt::format("--{}\r\n{}\r\n", boundary, part);
    }
    return entity + fmt::format("--{}--\r\n", boundary);
}

// All of the mail but its heading, which depends on whether the request turns out to be signed.
Result<std::string> confirmation_request(const Request& request, const Policy& policy, requests::Reader& reader,
                                         const SubmissionKey& key, const Certificate& certificate,
                                         std::string_view nonce) {
    const std::string& from = key.address().str();
    const std::string plain =
        fmt::format("type: confirmation-request\nsender: {}\naddress: {}\nfingerprint: {}\nnonce: {}\n", from,
                    request.sender.str(), certificate.fingerprints().front(), nonce);
    auto challenge = reader.ask(requests::Encrypt{certificate.whole(), plain});
    if (!challenge) {
        return challenge;
    }
    LetterText explanation(request, policy);
    explanation.paragraph(
        "Someone, probably you, asked to publish the OpenPGP key {0} for your mail address. To confirm that "
        "within {1}, let your mail program answer this mail, or give it to `gpg-wks-client --receive --send`. If "
        "you did not ask, ignore this mail: nothing changes.",
        certificate.fingerprints().front(), request.language.say(policy.token_lifetime));
    const std::string content = multipart("mixed", {message::text_entity(explanation.str()),
                                                    message::text_entity(*challenge, "application/vnd.gnupg.wks")});
    const std::string signature = message::text_entity(key.sign_detached(content), "application/pgp-signature");
    return multipart("signed; micalg=pgp-sha256;\r\n protocol=\"application/pgp-signature\"", {content, signature});
}

struct Challenge {
    std::string token;
    Certificate certificate;
    Address from;
    std::string entity;

    std::string letter(const Request& request, const Policy& policy, Time now) const {
        message::Heading heading =
            answer_heading(request, policy, now, "Confirm your key publication", std::string(letters::token_result));
        heading.from = from.str();
        heading.more.insert(heading.more.end(), {{"Wks-Draft-Version", "3"}, {"Wks-Phase", "confirm"}});
        return message::compose(heading, entity);
    }

    Verdict operator()(store::Transaction& transaction, const Request& request, const Policy& policy, Time now) const {
        const bool is_signed = has_signed_allowance(request);
        const std::string waiting = as_pending(certificate);
        if (!pending_keys.admits(request.client, transaction.pending.bytes(is_signed, request.client),
                                 waiting.size())) {
            return {Outcome::capped, 452, "4.3.1", "Too many keys are waiting for confirmation; try again later"};
        }
        const auto priority = draw_on(Allowance::tokens, transaction.usage, request, policy, now);
        if (!priority) {
            return priority.error();
        }
        const Time expires_at = now + policy.token_lifetime;
        const auto objection = objection_to(request.sender, transaction.members, policy);
        // A key that is turned away takes as much room, or a sender could tell members by when its share runs out.
        transaction.pending.put(token, request.sender, objection ? std::string(waiting.size(), '\0') : waiting,
                                is_signed, request.client, expires_at);
        if (objection) {
            return withhold_token(transaction.queue, request, policy, now, *objection, *priority);
        }
        transaction.tokens.issue(token, request.sender, now, policy.token_lifetime);
        transaction.queue.add({request.id, request.sender, letter(request, policy, now), *priority, now, expires_at});
        return Verdict::accepted(Outcome::token);
    }
};

Checked<Challenge> challenge_for(std::string_view submitted, const Request& request, const Policy& policy,
                                 requests::Reader& reader, const SubmissionKey& key) {
    auto certificate = reader.ask(requests::ReadCertificate{submitted, request.sender});
    if (!certificate) {
        return tl::unexpected(certificate.error());
    }
    // The nonce proves possession of one key.
    if (certificate->keys.size() != 1) {
        return reject(Reason::payload_ambiguous, "it is more than one key");
    }
    if (certificate->whole().size() > policy.key_limits.key_size) {
        return reject(Reason::too_large, "it is larger than {0}", describe_size(policy.key_limits.key_size));
    }
    const std::string nonce = crypto::random_alphanumeric(token_length);
    auto entity = confirmation_request(request, policy, reader, key, *certificate, nonce);
    if (!entity) {
        return reject_with(Reason::key_invalid, {entity.error()});
    }
    return Challenge{token_for(nonce), std::move(*certificate), key.address(), std::move(*entity)};
}

// A response with a nonce stores the key that waits under it.
Case confirmation(Request request, Indexer& indexer, requests::Reader& reader, store::Store& store) {
    Submission& submission = *request.submission;
    // The key is forgotten once it is stored, so a repeated response is known by its nonce alone.
    request.identity = submission.token;
    std::optional<std::string> pending;
    store.read([&](const store::Transaction& transaction) { pending = transaction.pending.find(submission.token); });
    if (!pending) {
        return {
            std::move(request), [](auto& transaction, const Request& response, const Policy& policy, Time time) {
                if (transaction.tokens.status(response.identity, response.sender, "", time).state == TokenState::live) {
                    throw Failure("a nonce is live, and its key is gone");
                }
                return decide(transaction, response, policy, time);
            }};
    }
    const std::string key = key_in(*pending);
    submission.payload->key->public_key = base64_encode(key);
    submission.identity = reader.ask(requests::ReadKeyFiles{{*submission.payload->key}}).front().identity;
    auto certificate = reader.ask(requests::ReadCertificate{key, request.sender});
    return {std::move(request), [&indexer, certificate = std::move(certificate)](
                                    auto& transaction, const Request& response, const auto&... rest) {
                Verdict verdict = decide_and_index(transaction, response, rest..., indexer, certificate);
                if (verdict.outcome == Outcome::stored) {
                    transaction.pending.erase(response.identity);
                }
                return verdict;
            }};
}

}  // namespace

Result<Case, Verdict> screen_update(const Arrival& arrival, const Policy& policy, Indexer& indexer,
                                    requests::Reader& reader, store::Store& store, const SubmissionKey& key) {
    std::string submitted;
    auto request = screen(arrival, policy, [&](const requests::Content& content) {
        return open_mail(content, policy, indexer.index().selector(), reader, key, submitted);
    });
    if (!request) {
        return tl::unexpected(std::move(request.error()));
    }
    request->via = "wkd";
    request->advice = phrase("To try again, submit your key afresh with your mail program or gpg-wks-client.");
    if (request->has_valid_payload()) {
        return confirmation(std::move(*request), indexer, reader, store);
    }
    if (!request->submission) {
        auto challenge = challenge_for(submitted, *request, policy, reader, key);
        if (challenge) {
            return Case{std::move(*request), std::move(*challenge)};
        }
        request->submission =
            rejected(challenge.error().reason, phrase("The key cannot be used: {0}.", challenge.error().explanation));
    }
    return Case{std::move(*request)};
}

}  // namespace dka::openpgp
