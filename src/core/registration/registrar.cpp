#include "dka/core/registration/registrar.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/caps.hpp"
#include "dka/core/registration/fingerprints.hpp"
#include "dka/formats/keyfile/list.hpp"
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

Fields fingerprints_before(const std::optional<DescribedKey>& displaced) {
    return displaced ? displaced->fingerprints() : Fields();
}

std::string canonical_form_of(const Request& request) {
    const Checked<Payload>& payload = request.submission->payload;
    return payload && request.identity.empty() ? payload->to_json() : request.identity;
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
        store_.tokens.issue(token, request_.sender, now_, policy_.token_lifetime,
                            request_.has_pages_language ? request_.language.tag() : "");
        send(token_letter(request_, policy_, token), *priority, policy_.token_lifetime);
        return Verdict::accepted(Outcome::token);
    }

    Verdict take(const Submission& submission, const store::TokenStatus& token) {
        const Checked<Payload>& payload = submission.payload;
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
        if (payload->is_addition) {
            return add(name, *payload->key, slot, token);
        }
        if (payload->removal) {
            return remove(*payload, token);
        }
        spend(token);
        return payload->key ? replace(name, *payload->key, slot) : erase(name, slot);
    }

private:
    void spend(const store::TokenStatus& token) {
        store_.history.set_cause({std::string(request_.via), request_.id});
        store_.tokens.spend(request_.submission->token, request_.sender, canonical_form_of(request_), token.expires_at);
    }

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

    std::optional<DescribedKey> displaced_from(const store::Slot& slot) const {
        if (!slot.record) {
            return std::nullopt;
        }
        // Another change may have come between the look ahead and now.
        return DescribedKey{key_in_record(slot.record->json),
                            request_.former.version == slot.version ? request_.former.identity : keyfile::Identity()};
    }

    std::vector<Address> other_spellings_of(const RecordName& name) const {
        return policy_.letter_case == LetterCase::ignored ? store_.spellings.others_with_a_key(name)
                                                          : std::vector<Address>();
    }

    Verdict confirm(Outcome outcome, const Letter& letter, std::vector<RecordName> changes) {
        send(letter, store::Priority::token_holder, life_of_confirmation);
        Verdict verdict = Verdict::accepted(outcome);
        verdict.changes = std::move(changes);
        return verdict;
    }

    Verdict put(const RecordName& name, const DescribedKey& key, const std::optional<DescribedKey>& displaced,
                const store::Slot& slot, bool is_marked, store::Details details = {}) {
        Record record = store_.records.successor({name, key.key, {std::string(mailbox_control)}, 0, now_}, slot);
        if (is_marked) {
            record.verification_methods.emplace_back(dkim_validation);
        }
        store_.records.put(record, {fingerprints_before(displaced), key.fingerprints()}, std::move(details));
        return confirm(Outcome::stored,
                       stored_letter(request_, policy_, record, key.identity, displaced, other_spellings_of(name)),
                       {name});
    }

    Verdict replace(const RecordName& name, const KeyMaterial& key, const store::Slot& slot) {
        return put(name, {key, request_.submission->identity}, displaced_from(slot), slot,
                   request_.dkim == DkimOutcome::pass);
    }

    std::optional<Rejection> fault_of_addition(const Checked<requests::EditedList>& edited,
                                               const std::optional<Record>& list) const {
        if (!edited) {
            return edited.error();
        }
        if (list && list->is_vouched_for() && request_.dkim != DkimOutcome::pass) {
            return Rejection{Reason::dkim_required,
                             phrase("Your domain or the operator vouches for the keys that you have published. An "
                                    "unsigned addition would end that, and shut out every one of your devices. "
                                    "Publishing the whole list in their place still works, but then it is not marked "
                                    "{0}.",
                                    dkim_validation)};
        }
        if (base64_decode(edited->public_key).value().size() > policy_.key_limits.key_size) {
            return Rejection{Reason::too_large, phrase("Together your keys would be larger than {0}. Remove one first.",
                                                       describe_size(policy_.key_limits.key_size))};
        }
        return std::nullopt;
    }

    Verdict add(const RecordName& name, const KeyMaterial& key, const store::Slot& slot,
                const store::TokenStatus& token) {
        const std::optional<Record> list = served_record(store_, name, policy_.letter_case);
        const KeyMaterial there = list ? list->key : KeyMaterial();
        const auto* result = request_.addition.result_for(there);
        if (result == nullptr) {
            return {.is_stale = true};
        }
        if (const auto fault = fault_of_addition(*result, list)) {
            return turn_down(*fault, token);
        }
        spend(token);
        const requests::EditedList& edited = **result;
        const DescribedKey both{{edited.public_key, key.metadata_or(there)}, edited.after};
        const auto before = list ? std::optional(DescribedKey{there, edited.before}) : std::nullopt;
        if (both.key == there) {
            return confirm(Outcome::stored, stored_letter(request_, policy_, *list, both.identity, before, {}), {});
        }
        Fields added;
        for (const keyfile::KnownKey& each : request_.submission->identity.keys) {
            added.push_back(keyfile::fingerprint_of(each).str());
        }
        const bool is_marked = request_.dkim == DkimOutcome::pass && (!list || list->is_vouched_for());
        return put(name, both, before, slot, is_marked, {{std::string(store::Event::added_detail), join(added, ",")}});
    }

    Verdict remove(const Payload& payload, const store::TokenStatus& token) {
        auto steps = request_.removal ? request_.removal->plan(store_) : std::nullopt;
        if (!steps) {
            return {.is_stale = true};
        }
        if (steps->empty()) {
            return turn_down({Reason::key_invalid,
                              phrase("No key with that fingerprint was found. Look up your keys, and copy it again.")},
                             token);
        }
        std::vector<RecordName> names;
        for (const KeyRemoval::Step& step : *steps) {
            const Payload here{.selector = names.emplace_back(step.record.name).selector, .removal = payload.removal};
            if (const auto status = store_.tokens.status(payload.token, request_.sender, "", now_, &here);
                status.state != TokenState::live) {
                return turn_down(fault_of_token(status.state).value(), status);
            }
        }
        spend(token);
        request_.removal->carry_out(*steps, store_, now_);
        return confirm(Outcome::deleted, removed_letter(request_, policy_, *steps), std::move(names));
    }

    Verdict erase(const RecordName& name, const store::Slot& slot) {
        const std::optional<DescribedKey> displaced = displaced_from(slot);
        const bool had_key = store_.records.erase(name, fingerprints_before(displaced));
        return confirm(Outcome::deleted,
                       deleted_letter(request_, policy_, had_key, displaced, other_spellings_of(name)),
                       had_key ? std::vector{name} : std::vector<RecordName>());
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
    if (!request.submission) {
        return Registrar(transaction, request, policy, now).issue_token();
    }
    const Submission& submission = *request.submission;
    const auto token = transaction.tokens.status(submission.token, request.sender, canonical_form_of(request), now,
                                                 submission.payload ? &*submission.payload : nullptr);
    // A mail program's own headers mostly name the language of its menus, which says less.
    std::optional<Request> translated;
    if (const auto of_page = language::Language::parse(token.language); of_page && *of_page != request.language) {
        translated.emplace(request).language = *of_page;
    }
    return Registrar(transaction, translated ? *translated : request, policy, now).take(submission, token);
}

}  // namespace dka::registration
