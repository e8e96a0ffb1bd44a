#include "dka/core/registration/look_ahead.hpp"

#include "dka/core/registration/fingerprints.hpp"

namespace dka::registration {
namespace {

using State = store::TokenStatus::State;

// A reply may quote several token mails. The one that this very request has spent comes first, or else a second
// delivery would spend another. Failing that and a live one, any that we know explains the rejection.
State choose_token(Submission& submission, const Address& sender, const store::Tokens& tokens, Time now) {
    constexpr std::array best_first{State::spent_on_this, State::live,           State::superseded, State::expired,
                                    State::spent,         State::other_spelling, State::unknown};
    Checked<Payload>& payload = submission.payload;
    const auto state_of = [&](const std::string& token) {
        const State state = tokens.status(token, sender, "", now, payload ? &*payload : nullptr).state;
        if (!payload || state != State::spent || submission.other_tokens.empty()) {
            return state;
        }
        Payload with_this_token = *payload;
        with_this_token.token = token;
        return tokens.status(token, sender, with_this_token.to_json(), now).state;
    };
    State best = state_of(submission.token);
    for (const std::string& token : submission.other_tokens) {
        if (const State state = state_of(token);
            std::ranges::find(best_first, state) < std::ranges::find(best_first, best)) {
            best = state;
            submission.token = token;
        }
    }
    if (payload) {
        payload->token = submission.token;
    }
    return best;
}

requests::Conditions conditions_of(const Submission& submission, requests::Reader& reader) {
    const auto can_expire = [](const keyfile::KnownKey& key) {
        return key.kind.starts_with("OpenPGP") || key.kind.starts_with("X.509") || key.kind.ends_with("-CERT");
    };
    if (!submission.payload->key || std::ranges::none_of(submission.identity.keys, can_expire)) {
        return {};
    }
    return reader.assess_key_files({&*submission.payload->key, 1}).front().value_or(requests::Conditions());
}

// What the store has that bears on a request.
struct Surroundings {
    store::Slot own;
    std::optional<Record> list;
    std::optional<Record> under_default;
};

Surroundings surroundings_of(const Request& request, const store::Transaction& transaction, LetterCase letter_case) {
    const Payload& payload = *request.submission->payload;
    const RecordName name{request.sender, payload.selector};
    Surroundings found;
    if (payload.is_addition) {
        found.list = served_record(transaction, name, letter_case);
    } else if (!payload.removal) {
        found.own = transaction.records.slot(name);
    }
    if (!request.submission->identity.keys.empty() && payload.selector != Selector()) {
        found.under_default = served_record(transaction, {request.sender, Selector()}, letter_case);
    }
    return found;
}

// A key that cannot be read must still be replaceable. The letter then gives only its hash.
requests::KeyFile read_if_possible(const KeyMaterial& key, requests::Reader& reader) try {
    return reader.ask(requests::ReadKeyFiles{{key}}).front();
} catch (const sandbox::JobFailure&) {
    return {};
}

}  // namespace

bool needs_look_ahead(const Request& request) {
    return request.has_valid_payload() || (request.submission && !request.submission->other_tokens.empty());
}

void look_ahead(Request& request, const Policy& policy, store::Store& store, requests::Reader& reader, Time now) {
    if (!needs_look_ahead(request)) {
        return;
    }
    Submission& submission = *request.submission;
    std::optional<Surroundings> found;
    store.read([&](const store::Transaction& transaction) {
        request.has_live_token = choose_token(submission, request.sender, transaction.tokens, now) == State::live;
        // Strangers do not get to cause another job.
        if (request.has_live_token && submission.payload) {
            found = surroundings_of(request, transaction, policy.letter_case);
        }
    });
    if (!found) {
        return;
    }
    const Payload& payload = *submission.payload;
    request.conditions = conditions_of(submission, reader);
    request.resulting_key = payload.key.value_or(KeyMaterial()).public_key;
    if (payload.is_addition) {
        request.addition = ListEdit(*payload.key);
        const auto& edited = request.addition.prepare(found->list ? found->list->key : KeyMaterial(), reader);
        request.resulting_key = edited ? edited->public_key : "";
    } else if (payload.removal) {
        request.removal
            .emplace(KeyRemoval::Scope{request.sender, payload.named_selector(), policy.letter_case}, *payload.removal)
            .look_ahead(store, reader);
    } else if (const auto& record = found->own.record) {
        request.former = {found->own.version, read_if_possible(key_in_record(record->json), reader).identity};
    }
    if (found->under_default) {
        const requests::KeyFile file = read_if_possible(found->under_default->key, reader);
        request.has_stray_file = file.identity.keys.empty() || file.hazard != Hazard::none;
    }
}

}  // namespace dka::registration
