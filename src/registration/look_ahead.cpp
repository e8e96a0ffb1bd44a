#include "dka/registration/look_ahead.hpp"

namespace dka::registration {
namespace {

using State = store::TokenStatus::State;

// A reply may quote several token mails. The one that this very request has spent comes first, or else a second
// delivery would spend another. Failing that and a live one, any that we know explains the rejection.
State choose_token(Submission& submission, const Address& sender, const store::Tokens& tokens, Time now) {
    constexpr std::array best_first{State::spent_on_this, State::live,           State::expired,
                                    State::spent,         State::other_spelling, State::unknown};
    Payload& payload = *submission.payload;
    State best = tokens.status(payload.token, sender, "", now).state;
    for (const std::string& token : submission.other_tokens) {
        payload.token = token;
        State state = tokens.status(token, sender, "", now).state;
        state = state == State::spent ? tokens.status(token, sender, payload.to_json(), now).state : state;
        if (std::ranges::find(best_first, state) < std::ranges::find(best_first, best)) {
            best = state;
            submission.token = token;
        }
    }
    payload.token = submission.token;
    return best;
}

}  // namespace

void look_ahead(Request& request, store::Store& store, reading::Reader& reader, Time now) {
    if (!request.has_valid_payload()) {
        return;
    }
    Submission& submission = *request.submission;
    store::Slot slot;
    store.read([&](const store::Transaction& transaction) {
        // Strangers do not get to cause another job.
        if (choose_token(submission, request.sender, transaction.tokens, now) == State::live) {
            slot = transaction.records.slot({request.sender, submission.payload->selector});
        }
    });
    if (!slot.record) {
        return;
    }
    try {
        const KeyMaterial key = value_or_throw(Record::parse_own(slot.record->json)).key;
        request.former = {slot.version, reader.ask(reading::ReadKeyFiles{{key}}).front().identity};
    } catch (const sandbox::JobFailure&) {
        // A key that cannot be read must still be replaceable. The letter then gives only its hash.
        request.former = {};
    }
}

}  // namespace dka::registration
