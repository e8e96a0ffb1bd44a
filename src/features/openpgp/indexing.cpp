#include "indexing.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"

namespace dka::openpgp {

using namespace registration;

namespace {

Phrase remark_on(const Certificate& certificate, const Policy& policy) {
    const std::vector<std::string> served = preferring_version_4(certificate).fingerprints();
    std::vector<std::string> others = certificate.fingerprints();
    std::erase_if(others, [&](const std::string& fingerprint) { return is_among(fingerprint, served); });
    Phrase remark = phrase("Mail programs also find it in the Web Key Directory (WKD). Its OpenPGP fingerprint is {0}.",
                           join(served, ", "));
    if (others.empty()) {
        return remark;
    }
    std::vector<Phrase> lines{std::move(remark),
                              phrase("A search by your address leaves out {0}, because GnuPG imports no key from a "
                                     "file that has version 4 beside a later version.",
                                     join(others, ", "))};
    if (policy.has_key_server) {
        lines.push_back(phrase("What is left out can be found by its fingerprint, at the key server {0}.",
                               "hkps://" + policy.hostname.str()));
    }
    return Phrase::one_a_line(std::move(lines));
}

}  // namespace

Verdict decide_and_index(store::Transaction& transaction, Request request, const Policy& policy, Time now,
                         Indexer& indexer, const Checked<Certificate>& certificate) {
    request.remark = certificate
                         ? remark_on(*certificate, policy)
                         : phrase("The key is not served to mail programs through the Web Key Directory (WKD): {0}.",
                                  certificate.error().explanation);
    Verdict verdict = decide(transaction, request, policy, now);
    if (!verdict.changes.empty()) {
        indexer.take(transaction, request.sender, certificate ? &*certificate : nullptr);
    }
    return verdict;
}

Case with_indexing(Request request, Indexer& indexer, requests::Reader& reader) {
    const Payload* payload = request.has_valid_payload() ? &*request.submission->payload : nullptr;
    const Selector& selector = indexer.index().selector();
    if (payload != nullptr && payload->selector != selector && keyfile::holds_openpgp(request.submission->identity)) {
        request.remark = phrase(
            "Mail programs will not find this OpenPGP key in the Web Key Directory (WKD), which serves only the key "
            "under the selector {0}. To be found there, publish it again under that selector.",
            selector.str());
    }
    // Reading a certificate is costly, and without a live token there is no resulting key.
    if (payload == nullptr || payload->selector != selector || request.resulting_key.empty()) {
        return {std::move(request)};
    }
    const std::string key = base64_decode(request.resulting_key).value();
    auto certificate = reader.ask(requests::ReadCertificate{key, request.sender});
    if (!certificate && certificate.error().reason == Reason::key_private) {
        request.submission->payload = reject(Reason::key_private,
                                             "The key was not stored: {0}. Since they have left your hands, make a new "
                                             "key, and send what `gpg --export` gives.",
                                             certificate.error().explanation);
    }
    return {std::move(request),
            [&indexer, certificate = std::move(certificate)](auto& transaction, const auto&... rest) {
                return decide_and_index(transaction, rest..., indexer, certificate);
            }};
}

}  // namespace dka::openpgp
