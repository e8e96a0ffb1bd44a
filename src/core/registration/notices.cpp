#include "dka/core/registration/notices.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/letter_text.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "explanations.hpp"
#include "key_lists.hpp"
#include "letters.hpp"

namespace dka::registration {
namespace {

constexpr Seconds life_of_notice = std::chrono::days(3);

void add_keys(LetterText& text, const std::vector<Notices::ServedKey>& keys) {
    for (const Notices::ServedKey& served : keys) {
        add_key_briefly(text.fields({{phrase("Selector"), served.selector.str()}}), served.key);
    }
}

}  // namespace

std::size_t Notices::removed(store::Queue& queue, const RecordName& name,
                             const std::optional<DescribedKey>& key) const {
    LetterText text(policy_.language, policy_);
    text.paragraph("The operator of {0} has removed your public key under the selector {1}. It is no longer published.",
                   policy_.hostname.str(), name.selector.str());
    if (key) {
        add_key_briefly(text, *key);
    }
    return send(queue, name.address, letters::removed_subject, "removed", text);
}

std::size_t Notices::removed_one(store::Queue& queue, const KeyRemoval::Step& step) const {
    LetterText text(policy_.language, policy_);
    add_removal(text.paragraph("The operator of {0} has removed one of your public keys.", policy_.hostname.str()),
                step);
    return send(queue, step.record.name.address, letters::removed_subject, "removed", text);
}

std::size_t Notices::reinstated(store::Queue& queue, const Address& owner, const std::vector<ServedKey>& keys) const {
    LetterText text(policy_.language, policy_);
    text.paragraph("The operator of {0} had removed these keys of yours by mistake, and has published them again:",
                   policy_.hostname.str());
    add_keys(text, keys);
    text.paragraph("If one of them is not yours, or is no longer safe, replace or delete it now.");
    return send(queue, owner, letters::reinstated_subject, "reinstated", text);
}

std::size_t Notices::expiring(store::Queue& queue, const RecordName& name, const requests::Conditions& keys) const {
    LetterText text(policy_.language, policy_);
    text.paragraph("Your public key under the selector {0} expires on {1}. From then on, programs will refuse it.",
                   name.selector.str(), day_of(keys.front().end()));
    for (const keyfile::Condition& each : keys) {
        add_known_key(text, each.key);
        add_renewal(text, each);
    }
    text.paragraph(
        "Publish the new file under the same selector, since this directory does not learn of a renewal by itself.");
    return send(queue, name.address, letters::expiring_subject, "expiring", text);
}

std::size_t Notices::replaced(store::Queue& queue, const RecordName& name, const DescribedKey& before,
                              const DescribedKey& after) const {
    LetterText text(policy_.language, policy_);
    text.paragraph("The operator of {0} has published this public key for you under the selector {1}:",
                   policy_.hostname.str(), name.selector.str());
    add_replacement(text, before, after, add_key_briefly);
    text.paragraph("If the new key is not yours, replace it and tell the operator.");
    return send(queue, name.address, letters::replaced_subject, "replaced", text);
}

std::size_t Notices::restored(store::Queue& queue, const Address& owner, const std::vector<ServedKey>& keys) const {
    LetterText text(policy_.language, policy_);
    text.paragraph(
        "{0} has been restored from a backup, and all changes since that backup are lost. These keys are now published "
        "for you:",
        policy_.hostname.str());
    add_keys(text, keys);
    text.paragraph(
        "If you had replaced or deleted one of them, it is in use again: replace or delete it now. If a key is "
        "missing, publish it again. Earlier tokens no longer work.");
    return send(queue, owner, letters::restored_subject, "restored", text);
}

std::size_t Notices::send(store::Queue& queue, const Address& owner, std::string_view subject, std::string_view kind,
                          LetterText& text) const {
    // An import can bring an address whose mail would be passed on to a stranger.
    if (!are_wanted() || !is_among(owner.domain(), policy_.domains) || owner.is_routed()) {
        return 0;
    }
    text.paragraph("To publish, replace or delete a key, write to {0}. You can reach the operator at {1}.",
                   registration_mailbox(policy_.hostname), policy_.contact);
    add_introduction(text, policy_);
    const std::string id = hex_encode(crypto::random_bytes(8));
    const Time now = SystemClock().now();
    // It has no DKA-Result, which a program that waits for an answer would take for one.
    const message::Heading heading{.from = sender_of_letters(policy_),
                                   .to = owner.str(),
                                   .subject = std::string(subject),
                                   .message_id = fmt::format("<{}@{}>", id, policy_.hostname.str()),
                                   .date = now,
                                   .more = {{"Auto-Submitted", "auto-generated"},
                                            {"X-Auto-Response-Suppress", "All"},
                                            {"Content-Language", policy_.language.tag()},
                                            {"DKA-Notice", std::string(kind)}}};
    queue.add({id, owner, message::compose(heading, message::text_entity(text.str())),
               audience_ == Audience::one ? store::Priority::token_holder : store::Priority::heavy_client, now,
               now + life_of_notice});
    return 1;
}

}  // namespace dka::registration
