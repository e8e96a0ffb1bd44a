#include "dka/core/registration/signatures.hpp"

#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/protocol/locator.hpp"

namespace dka::registration {
namespace {

using message::dkim::Finding;
using requests::GoodSignature;

// §6.1 suggests this address for a domain to forward.
constexpr std::string_view forwarding_local_part = "register-dka";

bool is_ours(const Address& recipient, const Policy& policy) {
    const std::string address = recipient.caseless();
    const auto is_at = [&](std::string_view local_part, const Domain& domain) {
        return address == fmt::format("{}@{}", local_part, domain.str());
    };
    return address == registration_mailbox(policy.hostname) || is_at(openpgp::submission_local_part, policy.hostname) ||
           (is_at(forwarding_local_part, recipient.domain()) && is_among(recipient.domain(), policy.domains)) ||
           std::ranges::any_of(policy.aliases, [&](const Address& alias) { return alias.caseless() == address; });
}

// Whoever has a signed mail of the owner's can send it to us, and can add any field that the signature leaves out.
Finding judge(const GoodSignature& signature, const Request& request, const Policy& policy) {
    if (std::ranges::none_of(signature.recipients, [&](const Address& each) { return is_ours(each, policy); })) {
        return Finding::not_to_us;
    }
    // The token of an attached key may stand in the subject, where a new one would revive an old mail.
    const bool draws_on_subject = request.submission && !request.submission->other_tokens.empty();
    if (draws_on_subject && !signature.covers_subject) {
        return Finding::subject_unsigned;
    }
    return request.submission && !signature.vouches_for_type ? Finding::type_unsigned : Finding::pass;
}

}  // namespace

void check_signatures(Request& request, std::string_view message, const std::vector<requests::DkimKey>& keys,
                      const Policy& policy, requests::MailReading& reading) {
    const requests::Verification found = reading.verify({message, request.sender.domain(), keys});
    Finding best = found.signatures.empty() ? found.finding : Finding::malformed;
    std::vector<std::size_t> fields;
    for (const GoodSignature& signature : found.signatures) {
        const Finding finding = judge(signature, request, policy);
        best = std::max(best, finding);
        if (finding == Finding::pass) {
            fields.push_back(signature.field);
            request.has_signed_message_id = request.has_signed_message_id || signature.covers_message_id;
        }
    }
    // Only a mail that can change a key needs the second opinion, so no stranger's mail ever reaches the library.
    if (best == Finding::pass && request.has_live_token && request.has_valid_payload() &&
        !reading.confirm({message, request.sender, keys, std::move(fields)})) {
        best = Finding::disputed;
    }
    request.dkim_finding = best;
    request.dkim = best == Finding::pass ? message::dkim::Outcome::pass : request.dkim;
}

}  // namespace dka::registration
