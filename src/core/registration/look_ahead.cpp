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
        const State state = tokens.status(token, sender, "", now, submission.selector()).state;
        if (!payload || state != State::spent || submission.other_tokens.empty()) {
            return state;
        }
        return tokens.status(token, sender, Payload{token, payload->selector, payload->key}.to_json(), now).state;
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
    if (!submission.payload || !submission.payload->key || std::ranges::none_of(submission.identity.keys, can_expire)) {
        return {};
    }
    return reader.assess_key_files({&*submission.payload->key, 1}).front().value_or(requests::Conditions());
}

}  // namespace

bool needs_look_ahead(const Request& request) {
    return request.has_valid_payload() || (request.submission && !request.submission->other_tokens.empty());
}

void look_ahead(Request& request, store::Store& store, requests::Reader& reader, Time now) {
    if (!needs_look_ahead(request)) {
        return;
    }
    Submission& submission = *request.submission;
    store::Slot slot;
    store.read([&](const store::Transaction& transaction) {
        request.has_live_token = choose_token(submission, request.sender, transaction.tokens, now) == State::live;
        // Strangers do not get to cause another job.
        if (request.has_live_token && submission.payload) {
            slot = transaction.records.slot({request.sender, submission.payload->selector});
        }
    });
    if (request.has_live_token) {
        request.conditions = conditions_of(submission, reader);
    }
    if (!slot.record) {
        return;
    }
    try {
        const KeyMaterial key = key_in_record(slot.record->json);
        request.former = {slot.version, reader.ask(requests::ReadKeyFiles{{key}}).front().identity};
    } catch (const sandbox::JobFailure&) {
        // A key that cannot be read must still be replaceable. The letter then gives only its hash.
        request.former = {};
    }
}

}  // namespace dka::registration
