#include "indexing.hpp"

#include "dka/base/encoding.hpp"
#include "dka/base/text.hpp"

namespace dka::openpgp {

using namespace registration;

Verdict decide_and_index(store::Transaction& transaction, Request request, const Policy& policy, Time now,
                         const Index& index, const Certificate& certificate) {
    request.remark =
        fmt::format("Mail programs also find it in the Web Key Directory (WKD). Its OpenPGP fingerprint is {}.",
                    join(certificate.fingerprints, " and "));
    Verdict verdict = decide(transaction, request, policy, now);
    if (verdict.outcome == Outcome::stored) {
        index.add(transaction, request.sender, certificate);
    }
    return verdict;
}

Case with_indexing(Request request, const Index& index, store::Store& store, Time now) {
    const Payload* payload =
        request.submission && request.submission->payload ? &*request.submission->payload : nullptr;
    bool is_worth_reading = payload != nullptr && payload->key && payload->selector == index.selector();
    if (is_worth_reading) {
        // Reading a certificate is costly, so strangers do not get to cause it.
        store.read([&](const store::Transaction& transaction) {
            is_worth_reading = transaction.tokens.status(payload->token, request.sender, "", now).state ==
                               store::TokenStatus::State::live;
        });
    }
    if (!is_worth_reading) {
        return {std::move(request)};
    }
    auto certificate = Certificate::read(base64_decode(payload->key->public_key).value(), request.sender);
    if (certificate) {
        return {std::move(request),
                [&index, certificate = std::move(*certificate)](auto& transaction, const auto&... rest) {
                    return decide_and_index(transaction, rest..., index, certificate);
                }};
    }
    const Rejection& fault = certificate.error();
    if (fault.reason == Reason::key_private) {
        request.submission->payload = reject(fault.reason,
                                             "The key was not stored: {}. Since they have left your hands, make a new "
                                             "key, and send what `gpg --export` gives.",
                                             fault.explanation);
    }
    request.remark = fmt::format("The key is not served to mail programs through the Web Key Directory (WKD): {}.",
                                 fault.explanation);
    return {std::move(request)};
}

}  // namespace dka::openpgp
