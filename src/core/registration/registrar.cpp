#include "dka/core/registration/registrar.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/core/registration/caps.hpp"
#include "dka/core/registration/fingerprints.hpp"
#include "letters.hpp"

namespace dka::registration {
namespace {

using namespace std::chrono_literals;
using DkimOutcome = message::dkim::Outcome;
using TokenState = store::TokenStatus::State;

constexpr std::int64_t rejections_per_token = 10;
// How long delivery is tried. Letters that a forger can cause go soon, so that they cannot pile up.
constexpr Seconds life_of_confirmation = 72h;
constexpr Seconds life_of_rejection = 2h;

std::optional<Rejection> fault_of_token(TokenState state) {
    switch (state) {
        case TokenState::live:
            return std::nullopt;
        case TokenState::expired:
            return Rejection{Reason::token_expired, phrase("The token came back too late.")};
        case TokenState::spent:
        case TokenState::spent_on_this:
            return Rejection{Reason::token_invalid, phrase("The token was already used for another request.")};
        case TokenState::superseded:
            return Rejection{Reason::token_invalid,
                             phrase("The key under this selector has been changed or removed since the token was sent. "
                                    "An older token cannot undo that.")};
        case TokenState::other_spelling:
            return Rejection{
                Reason::token_invalid,
                phrase("The token was sent to another spelling of your address, which differs in upper and lower "
                       "case or in a +tag. Each spelling has keys of its own. Reply from the address that the "
                       "token went to, or ask for a token from this one.")};
        case TokenState::unknown:
            break;
    }
    return Rejection{
        Reason::token_invalid,
        phrase("The token is not one that we sent to this address. Copy all of it from our mail, and reply from "
               "the address that received it.")};
}

Fields fingerprints_before(const std::optional<Displaced>& displaced) {
    return displaced ? fingerprints_of(displaced->key, displaced->identity) : Fields();
}

store::OutgoingMail as_mail(const Letter& letter, const Request& request, const Policy& policy, Time now,
                            store::Priority priority, Seconds life) {
    std::string message =
        message::compose(answer_heading(request, policy, now, std::string(letter.subject), letter.result),
                         message::text_entity(letter.text));
    return {request.id, request.sender, std::move(message), priority, now, now + life};
}

class Registrar {
public:
    Registrar(store::Transaction& transaction, const Request& request, const Policy& policy, Time now)
        : store_(transaction),
          request_(request),
          policy_(policy),
          now_(now),
          objection_(objection_to(request.sender, transaction.members, policy)) {}

    Verdict issue_token() {
        const auto priority = draw_on(Allowance::tokens, store_.usage, request_, policy_, now_);
        if (!priority) {
            return priority.error();
        }
        if (objection_) {
            return withhold_token(store_.queue, request_, policy_, now_, *objection_, *priority);
        }
        const std::string token = crypto::random_alphanumeric(token_length);
        store_.tokens.issue(token, request_.sender, now_, policy_.token_lifetime);
        send(token_letter(request_, policy_, token), *priority, policy_.token_lifetime);
        return Verdict::accepted(Outcome::token);
    }

    Verdict take(const Submission& submission) {
        const Checked<Payload>& payload = submission.payload;
        const std::string canonical = payload && request_.identity.empty() ? payload->to_json() : request_.identity;
        const auto token =
            store_.tokens.status(submission.token, request_.sender, canonical, now_, submission.selector());
        if (submission.needs_known_token && token.state == TokenState::unknown &&
            request_.origin != message::Origin::robot) {
            return issue_token();
        }
        if (!payload) {
            // The ten rejections of a live token bound any loop.
            const bool may_answer = request_.origin == message::Origin::person || token.state == TokenState::live;
            return may_answer ? turn_down(objection_.value_or(payload.error()), token)
                              : Verdict::accepted(Outcome::ignored);
        }
        if (token.state == TokenState::spent_on_this) {
            return Verdict::accepted(Outcome::duplicate);
        }
        if (const auto fault = objection_ ? objection_ : fault_of_token(token.state)) {
            return turn_down(*fault, token);
        }
        if (request_.dkim == DkimOutcome::temporary_failure) {
            return wait_for_dkim_key();
        }
        // The look ahead found the token dead, as after a failover, so libopendkim has not seen this mail.
        if (request_.dkim == DkimOutcome::pass && !request_.has_live_token) {
            return {};
        }
        const RecordName name{request_.sender, payload->selector};
        const store::Slot slot = store_.records.slot(name);
        if (const auto fault = fault_under_policy(*payload, slot)) {
            return turn_down(*fault, token);
        }
        store_.history.set_cause({std::string(request_.via), request_.id});
        store_.tokens.spend(payload->token, request_.sender, canonical, token.expires_at);
        return payload->key ? put(name, *payload->key, slot) : erase(name, slot);
    }

private:
    std::optional<Rejection> fault_under_policy(const Payload& payload, const store::Slot& slot) const {
        if (policy_.require_dkim && request_.dkim != DkimOutcome::pass) {
            return Rejection{Reason::dkim_required,
                             phrase("This service accepts only mail that your domain has signed.")};
        }
        const bool is_new = payload.key && !slot.record && !slot.is_forged;
        if (is_new && store_.records.count_of(request_.sender) >= policy_.selectors_per_address) {
            return Rejection{Reason::too_large,
                             phrase("Your address has reached the limit of {0} selectors. Replace the key of one "
                                    "of them, or delete one first.",
                                    policy_.selectors_per_address)};
        }
        return std::nullopt;
    }

    std::optional<Displaced> displaced_from(const store::Slot& slot) const {
        if (!slot.record) {
            return std::nullopt;
        }
        // Another change may have come between the look ahead and now.
        return Displaced{key_in_record(slot.record->json),
                         request_.former.version == slot.version ? request_.former.identity : keyfile::Identity()};
    }

    std::vector<Address> other_spellings_of(const RecordName& name) const {
        return policy_.letter_case == LetterCase::ignored ? store_.spellings.others_with_a_key(name)
                                                          : std::vector<Address>();
    }

    Verdict put(const RecordName& name, const KeyMaterial& key, const store::Slot& slot) {
        Record record = store_.records.successor({name, key, {std::string(mailbox_control)}, 0, now_}, slot);
        if (request_.dkim == DkimOutcome::pass) {
            record.verification_methods.emplace_back(dkim_validation);
        }
        const std::optional<Displaced> displaced = displaced_from(slot);
        store_.records.put(record,
                           {fingerprints_before(displaced), fingerprints_of(key, request_.submission->identity)});
        send(stored_letter(request_, policy_, record, displaced, other_spellings_of(name)),
             store::Priority::token_holder, life_of_confirmation);
        Verdict verdict = Verdict::accepted(Outcome::stored);
        verdict.change = name;
        return verdict;
    }

    Verdict erase(const RecordName& name, const store::Slot& slot) {
        Verdict verdict = Verdict::accepted(Outcome::deleted);
        const std::optional<Displaced> displaced = displaced_from(slot);
        if (store_.records.erase(name, fingerprints_before(displaced))) {
            verdict.change = name;
        }
        send(deleted_letter(request_, policy_, verdict.change.has_value(), displaced, other_spellings_of(name)),
             store::Priority::token_holder, life_of_confirmation);
        return verdict;
    }

    Result<store::Priority, Verdict> draw_rejection(const Rejection& rejection, const store::TokenStatus& token) {
        if (token.state != TokenState::live) {
            return draw_on(Allowance::rejections, store_.usage, request_, policy_, now_);
        }
        if (token.rejections >= rejections_per_token) {
            report_limit(Limit::rejections_per_token, request_.client.name);
            return tl::unexpected(Verdict{Outcome::capped, 550, "5.7.1",
                                          fmt::format("Rejected ({}); this token is still good, but after {} failed "
                                                      "tries it draws no more explanations",
                                                      code_of(rejection.reason), rejections_per_token)});
        }
        store_.tokens.count_rejection(request_.submission->token);
        return store::Priority::token_holder;
    }

    Verdict turn_down(const Rejection& rejection, const store::TokenStatus& token) {
        const auto priority = draw_rejection(rejection, token);
        if (priority) {
            send(rejection_letter(request_, policy_, rejection, token, now_), *priority, life_of_rejection);
        }
        Verdict verdict = priority ? Verdict::accepted(Outcome::rejected) : priority.error();
        verdict.rejection = rejection;
        return verdict;
    }

    void send(const Letter& letter, store::Priority priority, Seconds life) {
        store_.queue.add(as_mail(letter, request_, policy_, now_, priority, life));
    }

    store::Transaction& store_;
    const Request& request_;
    const Policy& policy_;
    Time now_;
    std::optional<Rejection> objection_;
};

}  // namespace

std::optional<Rejection> objection_to(const Address& sender, const store::Members& members, const Policy& policy) {
    if (policy.roles.denies(sender)) {
        return Rejection{Reason::not_allowed,
                         phrase("This address cannot publish a key, since it is of a kind that several people read. "
                                "Write from an address of your own.")};
    }
    if (members.admission_of(sender, policy.letter_case) != store::Admission::admitted) {
        return Rejection{Reason::not_allowed,
                         phrase("This address is not among those that may publish a key here. If you have only just "
                                "joined, the list of members may not have you yet.")};
    }
    return std::nullopt;
}

Verdict withhold_token(store::Queue& queue, const Request& request, const Policy& policy, Time now,
                       const Rejection& objection, store::Priority priority) {
    queue.add(
        as_mail(not_allowed_letter(request, policy, objection), request, policy, now, priority, life_of_rejection));
    Verdict verdict = Verdict::accepted(Outcome::rejected);
    verdict.rejection = objection;
    return verdict;
}

Verdict decide(store::Transaction& transaction, const Request& request, const Policy& policy, Time now) {
    Registrar registrar(transaction, request, policy, now);
    return request.submission ? registrar.take(*request.submission) : registrar.issue_token();
}

}  // namespace dka::registration
