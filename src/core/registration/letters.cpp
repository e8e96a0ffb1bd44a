#include "letters.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/letter_text.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"
#include "dka/formats/message/compose.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "explanations.hpp"
#include "key_lists.hpp"

namespace dka::registration {
namespace {

using DkimOutcome = message::dkim::Outcome;

void add_attaching_steps(LetterText& text) {
    text.step(1, phrase("Reply to the token mail from the same address, and leave it quoted."));
    text.step(2, phrase("Write the word \"{0}\" alone on the first line. That replaces your keys of the same kind. To "
                        "keep them, as for a second device, write \"{1}\" instead.",
                        letters::publish_word, letters::add_word));
    text.step(3, phrase("Attach your public key file: an SSH key (such as ~/.ssh/id_ed25519.pub), an OpenPGP key, an "
                        "age recipient or an S/MIME certificate (.pem). Send each kind in a reply of its own."));
}

void add_deletion_template(LetterText& text) {
    text.verbatim(fmt::format(R"(   {{"token": "{}", "delete": true}})", token_placeholder));
}

void add_storing_steps(LetterText& text) {
    text.step(1, phrase("Put this into a plain text file named key.txt:"));
    text.verbatim(fmt::format("   {{\n     \"token\": \"{}\",\n     \"public_key\": \"{}\"\n   }}", token_placeholder,
                              key_placeholder));
    text.step(2, phrase("Replace {0} with your token, and {1} with your public key file in base64, which you get from:",
                        token_placeholder, key_placeholder));
    text.verbatim(fmt::format("   {}", encoding_command));
    text.step(3, phrase("Reply to this mail, from the same address, with key.txt attached."));
}

void add_token(LetterText& text, const Request& request, const Policy& policy, std::string_view token) {
    // Programs look for these two lines, so they are never translated.
    text.verbatim(letters::token_label).verbatim(token);
    text.verbatim(fmt::format("This token expires in {} seconds ({}).", policy.token_lifetime.count(),
                              describe_duration(policy.token_lifetime)));
    if (request.language != language::Language()) {
        text.paragraph("The 40 characters above are your token. It is good for {0}.",
                       request.language.say(policy.token_lifetime));
    }
    text.paragraph("It works once. Do not give it to anyone else.");
}

void add_doubts(LetterText& text, const Submission& submission) {
    if (submission.identity.keys.empty()) {
        text.paragraph(
            "Check that you sent the right file: it is not a kind of public key that is known here. A fingerprint or "
            "a part of a key is of no use to anyone. To put it right, publish the whole key in its place.");
    }
    if (submission.is_for_others) {
        text.paragraph("Check that you sent the right file: it is a certificate that does not name your address.");
    }
}

void add_outcome(LetterText& text, const Policy& policy, const Selector& selector, const DescribedKey& key,
                 const std::optional<DescribedKey>& displaced) {
    if (!displaced || displaced->key.public_key == key.key.public_key) {
        add_key(text, key);
        if (displaced) {
            text.paragraph("It is the same key that you had published before.");
        }
        return;
    }
    add_replacement(text, *displaced, key, add_key);
    const auto place = keyfile::usual_selector(displaced->identity, policy.openpgp_selector);
    if (place == keyfile::usual_selector(key.identity, policy.openpgp_selector)) {
        if (keyfile::is_list(key.identity) &&
            !keyfile::Comparison::of(displaced->identity, key.identity).go.keys.empty()) {
            text.paragraph(
                "If you still use a key that is no longer published, add it again. Each device can have its own.");
        }
    } else if (place && *place != selector) {
        text.paragraph("To have both, publish that one again under the selector {0}.", place->str());
    }
}

void add_stray_file(LetterText& text, const Policy& policy) {
    text.paragraph(
        "Take note: an earlier file of yours is still published under the selector default, and it is not a plain "
        "public key of a known kind. If you sent it by mistake, ask {0} for a new token, and reply with this in a file "
        "named key.txt:",
        registration_mailbox(policy.hostname));
    add_deletion_template(text);
}

void add_lack_of_mark(LetterText& text, const Request& request, const Policy& policy, const Record& record) {
    if (record.is_vouched_for()) {
        return;
    }
    text.paragraph("The key is not marked {0}, which some programs ask for. {1}", dkim_validation,
                   request.dkim == DkimOutcome::pass
                       ? phrase("Your mail was signed, but the keys that were there before had come unsigned. Check "
                                "them, and publish the whole list in a signed mail.")
                       : why_unsigned(request, policy));
}

void add_expired(LetterText& text, const requests::Conditions& conditions, Time now) {
    for (const keyfile::Condition& each : conditions) {
        if (each.has_expired_by(now)) {
            text.paragraph("Take note: this certificate expired on {0}, so programs will refuse it:",
                           day_of(each.end()));
            add_known_key(text, each.key);
            add_renewal(text, each);
        }
    }
}

// It returns whether there are any.
bool add_other_spellings(LetterText& text, const Policy& policy, const std::vector<Address>& spellings) {
    if (spellings.empty()) {
        return false;
    }
    text.paragraph("Another spelling of your address still has a key under this selector:");
    for (const Address& spelling : spellings) {
        text.verbatim("   " + spelling.str());
    }
    text.paragraph(
        "Whoever asks for exactly that spelling gets that key. To delete it, ask for a token from an address that is "
        "spelt exactly so, and use it to delete the key. If your mail system does not let you, ask the operator at "
        "{0}.",
        policy.contact);
    return true;
}

void add_warning_of_strangers(LetterText& text, const Policy& policy) {
    text.paragraph(
        "If this was not you, someone else can read your mail. Change your password, and then write to {0} "
        "to put your key right.",
        registration_mailbox(policy.hostname));
}

Letter as_rejection(LetterText& text, const Request& request, const Policy& policy, const Rejection& rejection) {
    add_introduction(text, policy);
    text.paragraph("If you sent no such request, ignore this mail.");
    const bool is_deletion = request.submission && request.submission->asks_to_delete;
    return {is_deletion ? letters::not_deleted_subject : letters::not_stored_subject,
            fmt::format("rejected; reason={}", code_of(rejection.reason)), text.str()};
}

}  // namespace

void add_introduction(LetterText& text, const Policy& policy) {
    text.paragraph(
        "{0} is a Domain Key Authority (DKA): a directory where anyone can look up the public key of a mail "
        "address, for instance to send it encrypted mail.",
        policy.hostname.str());
}

std::string sender_of_letters(const Policy& policy) {
    return fmt::format(
        "{} <{}>", policy.organization.empty() ? "Domain Key Authority" : message::display_name(policy.organization),
        registration_mailbox(policy.hostname));
}

Letter token_letter(const Request& request, const Policy& policy, std::string_view token) {
    LetterText text(request, policy);
    text.paragraph(
        "Someone, probably you, asked to publish or delete a public key for your mail address. If you did "
        "not, ignore this mail: nothing changes unless the token below comes back.");
    if (request.may_expect_more) {
        text.paragraph(
            "We found no request in your mail, so it counts as asking for a token. To publish a key, follow the steps "
            "below.");
    }
    add_introduction(text, policy);
    add_token(text, request, policy, token);
    if (policy.require_dkim && request.dkim != DkimOutcome::pass && request.dkim != DkimOutcome::temporary_failure) {
        text.paragraph("Take note: this service accepts only replies that are signed by your mail domain. {0}",
                       why_unsigned(request, policy));
    }
    if (policy.takes_attached_keys) {
        add_attaching_steps(text.paragraph("To publish a key:"));
    }
    if (policy.has_page) {
        text.paragraphs(policy.takes_attached_keys ? phrase("To check your key first, or to delete one, use this page:")
                                                   : phrase("The easy way: this page prepares your reply for you."));
        // No server or log sees a fragment. With the address, the page shows the keys that the token would change.
        text.verbatim(fmt::format("https://{}/{}#token={}&address={}", policy.hostname.str(),
                                  request.has_pages_language ? "?lang=" + request.language.tag() : "", token,
                                  percent_encode(request.sender.str())));
    }
    add_storing_steps(text.paragraph("To publish or replace a key by hand:"));
    add_deletion_template(text.paragraph("To delete your key, put this into the file instead:"));
    text.paragraph(
        "Each of your keys has a name, called its selector, and a new key replaces the one of the same name. In "
        "key.txt the name is \"default\" unless you add a member such as \"selector\": \"ssh\". Programs expect ssh, "
        "{0}, age or smime, by the kind of key. Never send a private key.",
        policy.openpgp_selector.str());
    text.paragraph("To keep the keys of your other devices, name the selector, and write {0} in place of public_key.",
                   addition_member);
    return {letters::token_subject, std::string(letters::token_result), text.str()};
}

Letter stored_letter(const Request& request, const Policy& policy, const Record& record,
                     const keyfile::Identity& identity, const std::optional<DescribedKey>& displaced,
                     const std::vector<Address>& other_spellings) {
    const std::string& selector = record.name.selector.str();
    LetterText text(request, policy);
    text.paragraph("Your public key is published.");
    add_doubts(text, *request.submission);
    text.fields({{phrase("Selector"), selector},
                 {phrase("Version"), std::to_string(record.version)},
                 {phrase("Verified by"), join(record.verification_methods, ", ")}});
    add_outcome(text, policy, record.name.selector, {record.key, identity}, displaced);
    add_expired(text, request.conditions, record.updated_at);
    if (request.has_stray_file) {
        add_stray_file(text, policy);
    }
    if (add_other_spellings(text, policy, other_spellings)) {
        text.paragraph(
            "Afterwards publish your key once more. Most programs go by the last change under any spelling, and would "
            "find no key after that deletion.");
    }
    text.paragraph("Anyone can now fetch your key from:");
    text.verbatim(fmt::format("https://{}{}?email_address={}&selector={}", policy.hostname.str(), lookup_path,
                              percent_encode(record.name.address.str()), selector));
    if (request.remark) {
        text.paragraphs(*request.remark);
    }
    add_lack_of_mark(text, request, policy, record);
    add_warning_of_strangers(text, policy);
    return {letters::stored_subject, "stored", text.str()};
}

Letter deleted_letter(const Request& request, const Policy& policy, bool had_key,
                      const std::optional<DescribedKey>& displaced, const std::vector<Address>& other_spellings) {
    const std::string& selector = request.submission->payload->selector.str();
    LetterText text(request, policy);
    if (had_key) {
        text.paragraph("Your public key under the selector {0} is deleted. Copies in caches last up to five minutes.",
                       selector);
    } else {
        text.paragraph("You had no public key under the selector {0}, so there was nothing to delete.", selector);
    }
    if (displaced) {
        add_key(text, *displaced);
    }
    add_other_spellings(text, policy, other_spellings);
    add_warning_of_strangers(text, policy);
    return {letters::deleted_subject, "deleted", text.str()};
}

Letter removed_letter(const Request& request, const Policy& policy, const std::vector<KeyRemoval::Step>& steps) {
    LetterText text(request, policy);
    text.paragraph("The key that you named is removed. Copies in caches last up to five minutes.");
    for (const KeyRemoval::Step& step : steps) {
        if (step.removes_a_key()) {
            add_removal(text, step);
        }
    }
    add_warning_of_strangers(text, policy);
    return {letters::deleted_subject, "deleted", text.str()};
}

Letter not_allowed_letter(const Request& request, const Policy& policy, const Rejection& objection) {
    LetterText text(request, policy);
    text.paragraphs(objection.explanation);
    text.paragraph("Nothing was changed. If you think that this is a mistake, you can reach the operator at {0}.",
                   policy.contact);
    return as_rejection(text, request, policy, objection);
}

Letter rejection_letter(const Request& request, const Policy& policy, const Rejection& rejection,
                        const store::TokenStatus& token, Time now) {
    if (rejection.reason == Reason::not_allowed) {
        return not_allowed_letter(request, policy, rejection);
    }
    const bool is_deletion = request.submission->asks_to_delete;
    LetterText text(request, policy);
    text.paragraphs(is_deletion ? phrase("Your request to delete a public key failed, and nothing was changed.")
                                : phrase("Your request to publish a public key failed, and nothing was changed."));
    text.paragraphs(rejection.explanation);
    // Otherwise a forger could have us mail their words to anyone.
    if (const std::string& line = request.submission->first_line;
        !line.empty() && token.state == store::TokenStatus::State::live) {
        text.fields({{phrase("The line that arrived"), line}});
    }
    if (rejection.reason == Reason::dkim_required) {
        text.paragraphs(why_unsigned(request, policy));
    }
    text.paragraphs(request.advice.value_or(fate_of_token(token, request, policy, now)));
    if (policy.takes_attached_keys && !request.advice && token.state == store::TokenStatus::State::live) {
        text.paragraph("When you try again, reply to the token mail and not to this one, which has no token.");
    }
    if (rejection.reason == Reason::payload_missing) {
        text.paragraph("To publish a key:");
        if (policy.takes_attached_keys) {
            add_attaching_steps(text);
            text.paragraph("To publish or replace a key by hand:");
        }
        add_storing_steps(text);
    } else if (!request.advice && !request.submission->is_attached &&
               (rejection.reason == Reason::payload_not_alone || rejection.reason == Reason::payload_malformed)) {
        text.paragraph(
            "The sure way is to save the JSON in a plain text file named key.txt, and to attach that to "
            "your reply. Mail programs leave attachments as they are.");
    }
    return as_rejection(text, request, policy, rejection);
}

message::Heading answer_heading(const Request& request, const Policy& policy, Time now, std::string subject,
                                std::string result) {
    // A help desk files mail into tickets by these ids. Whoever forges a request from its address must not choose the
    // id that a token answers, nor know the id that it has: the SMTP reply gives `request.id` away.
    const bool has_token = result == letters::token_result;
    const bool is_signed = request.dkim == DkimOutcome::pass && request.has_signed_message_id;
    const std::string answered = has_token && !is_signed ? "" : request.message_id;
    const std::string secret_labels =
        has_token ? fmt::format("{}.{}.", hex_encode(crypto::random_bytes(8)), letters::token_id_label) : "";
    return {.from = sender_of_letters(policy),
            .to = request.sender.str(),
            .subject = std::move(subject),
            .message_id = fmt::format("<{}@{}{}>", request.id, secret_labels, policy.hostname.str()),
            .date = now,
            .more = {{"In-Reply-To", answered},
                     {"References", answered},
                     {std::string(letters::client_id_field), std::string(letters::client_id_in(request.message_id))},
                     {"Auto-Submitted", "auto-replied"},
                     {"X-Auto-Response-Suppress", "All"},
                     {"Content-Language", request.language.tag()},
                     {"DKA-Result", std::move(result)}}};
}

}  // namespace dka::registration
