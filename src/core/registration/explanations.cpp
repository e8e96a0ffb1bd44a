#include "explanations.hpp"

#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/locator.hpp"

namespace dka::registration {
namespace {

Phrase cause_of(message::dkim::Finding finding) {
    using enum message::dkim::Finding;
    switch (finding) {
        case no_key:
            return phrase("the key that it names is not in DNS");
        case revoked_key:
            return phrase("the key that it names has been revoked in DNS");
        case unusable_key:
            return phrase("the key record in DNS is damaged, or is not for this kind of signature");
        case expired:
            return phrase("it has expired, or is dated in the future");
        case weak:
            return phrase("it is too weak, as it uses SHA-1 or an RSA key of fewer than 1024 bits");
        case test_key:
            return phrase("the key in DNS is in test mode (t=y), and mail under such a key counts as unsigned");
        case partial:
            return phrase("it covers only part of the mail (l=), so the rest could have been added on the way");
        case body_changed:
            return phrase("the body of the mail was changed on the way, after it was signed");
        case mismatch:
            return phrase("a header of the mail was changed on the way, or the key in DNS is not the one that signed");
        case lone_cr:
            return phrase("a header of the mail has a stray carriage return, so programs differ over what it says");
        case subject_unsigned:
            return phrase("it does not cover the subject of the mail, in which the token may stand");
        case type_unsigned:
            return phrase("it does not cover the Content-Type header, which decides how the mail is read");
        case disputed:
            return phrase("our second verifier, libopendkim, does not accept it for your address");
        case malformed:
        case not_to_us:
        case pass:
            break;
    }
    return phrase("it is malformed, or of a kind that is not known here");
}

}  // namespace

Phrase why_unsigned(const Request& request, const Policy& policy) {
    const std::string& domain = request.sender.domain().str();
    if (request.dkim == message::dkim::Outcome::other_domain) {
        return phrase(
            "Your mail had a DKIM signature, but from a domain other than {0}. Microsoft 365 and Google "
            "Workspace sign that way until the administrator turns on DKIM for {0}.",
            domain);
    }
    if (request.dkim == message::dkim::Outcome::none) {
        return phrase("Your mail had no DKIM signature. The mail administrator of {0} can turn that on.", domain);
    }
    if (request.dkim_finding == message::dkim::Finding::not_to_us) {
        return phrase(
            "Your mail had a DKIM signature from {0}, but it covers no To or Cc header with our address, so the mail "
            "could have been meant for someone else. Put {1} in To, and not in Bcc.",
            domain, registration_mailbox(policy.hostname));
    }
    return phrase(
        "Your mail had a DKIM signature from {0}, but it did not pass: {1}. The mail administrator can look into that.",
        domain, cause_of(request.dkim_finding));
}

Phrase fate_of_token(const store::TokenStatus& token, const Request& request, const Policy& policy, Time now) {
    using enum store::TokenStatus::State;
    const std::string mailbox = registration_mailbox(policy.hostname);
    switch (token.state) {
        case live:
            return phrase("Your token is still good, for another {0}.", request.language.say(token.expires_at - now));
        case other_spelling:
            return phrase(
                "The token is still good, but only for the address that it was sent to, spelt exactly the same.");
        case superseded:
            return phrase("Ask for a new token: send a new, empty mail to {0}.", mailbox);
        case expired:
            return phrase("Your token has expired. For a new one, send a new, empty mail to {0}.", mailbox);
        case spent:
        case spent_on_this:
            return phrase(
                "Your token has been used, and works only once. For a new one, send a new, empty mail to {0}.",
                mailbox);
        case unknown:
            break;
    }
    return phrase(
        "We saw no good token in your mail. If you have one that is unused and has not expired, it is "
        "still good. For a new one, send a new, empty mail to {0}.",
        mailbox);
}

std::string day_of(Time time) {
    const std::string whole = format_iso8601(time);
    return whole.substr(0, whole.find('T'));
}

void add_renewal(LetterText& text, const keyfile::Condition& condition) {
    const keyfile::KnownKey& key = condition.key;
    if (key.kind.starts_with("OpenPGP")) {
        text.paragraph(
            "To renew it, change the expiry date of the key and its subkeys in your mail program, or with these "
            "commands. Then export the public key.");
        // The subkeys are named, since GnuPG's star passes over those that have expired.
        const std::string command = fmt::format("   gpg --quick-set-expire {} 1y", condition.primary);
        Fields commands(key.fingerprint == condition.primary ? 1 : 0, command);
        for (const std::string& subkey : condition.subkeys) {
            commands.push_back(fmt::format("{} {}", command, subkey));
        }
        text.verbatim(join(commands, "\n"));
    } else if (key.kind.starts_with("OpenSSH")) {
        text.paragraph("To renew it, ask whoever signed this SSH certificate to sign your key again.");
    } else {
        text.paragraph("To renew it, ask the authority that issued this certificate for a new one.");
    }
}

}  // namespace dka::registration
