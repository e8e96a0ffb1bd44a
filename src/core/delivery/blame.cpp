#include "blame.hpp"

#include "dka/base/base/text.hpp"

namespace dka::delivery {
namespace {

using Step = smtp::ClientError::Step;
using Kind = smtp::ClientError::Kind;

// They stand without their class, for the sender's address or domain (RFC 3463), the login (RFC 4954), and DKIM, SPF,
// reverse DNS and a null MX (RFC 7372, RFC 7505). The last five are Gmail's, for our rate, TLS, DKIM and DMARC.
constexpr std::array statuses_about_us{".1.7",  ".1.8",  ".7.8",  ".7.20", ".7.21", ".7.22", ".7.23", ".7.24",
                                       ".7.25", ".7.26", ".7.27", ".7.28", ".7.29", ".7.30", ".7.32", ".7.40"};
// The mailbox is unknown, has moved, is disabled or is full. The last two are Microsoft's, for one that is barred.
constexpr std::array statuses_about_the_recipient{".1.1", ".1.3", ".1.6", ".1.10", ".2.1", ".2.2", ".7.504", ".7.505"};
// Most servers give such refusals no status of their own, and Postfix and Exim hold them back until RCPT.
constexpr std::array phrases_about_us{
    "sender address", "sender verify", "client host", "helo command", "reverse dns", "reverse hostname",
    "rdns",           "ptr record",    "spf",         "dkim",         "dmarc",       "spamhaus",
    "banned send",    "reputation",    "unsolicited", "block list",   "blocklist",   "blacklist",
    "blocked using",  "sending ip",    "your ip",     "the ip you"};
constexpr std::array phrases_of_a_relay{"relay", "authenticat", "access denied"};

// Microsoft numbers its bans and its other objections to a sender from 5.7.500 on.
bool is_ban_by_microsoft(std::string_view status) {
    return take_prefix(status, ".7.") && parse_number(status).value_or(0) >= 500;
}

bool is_about_the_recipient(std::string_view status, std::string_view words) {
    // Microsoft has this one status both for an unknown mailbox and for a domain that it does not relay to.
    return is_among(status, statuses_about_the_recipient) ||
           (status == ".4.1" && contains(words, "recipient address rejected"));
}

bool is_about_us(const smtp::ClientError& error, const Message& message, bool is_relay) {
    const smtp::ServerReply& reply = error.reply;
    const std::string words = replace_all(to_lower(reply.str()), to_lower(message.recipient.str()), "");
    const std::string_view status = reply.status().substr(reply.status().empty() ? 0 : 1);
    if (reply.code == 530) {
        return true;
    }
    if (error.step >= Step::recipient && is_about_the_recipient(status, words)) {
        return false;
    }
    if (is_relay && error.step == Step::recipient && contains_any(words, phrases_of_a_relay)) {
        return true;
    }
    // Forwarded mail has the null sender and a stranger's signatures, which no setting changes.
    if (message.sender.empty()) {
        return false;
    }
    if (is_among(status, statuses_about_us)) {
        return true;
    }
    const bool is_about_size = reply.code == 552;
    // Our letters hardly differ, so a relay that will not carry one will carry none.
    const bool is_policy_of_relay = is_relay && (error.step == Step::message || status.starts_with(".7."));
    return reply.is_permanent() && !is_about_size &&
           (error.step == Step::sender || is_policy_of_relay || is_ban_by_microsoft(status) ||
            contains_any(words, phrases_about_us));
}

}  // namespace

bool is_caused_by_setup(const smtp::ClientError& error, const Message& message, bool is_relay) {
    switch (error.step) {
        case Step::connecting:
            return false;
        case Step::greeting:
            return error.reply.is_permanent() && (is_relay || is_about_us(error, message, is_relay));
        case Step::tls:
            return is_relay && error.kind != Kind::silent;
        case Step::login:
            return error.kind == Kind::lacking || error.reply.is_permanent();
        case Step::sender:
        case Step::recipient:
        case Step::message:
            break;
    }
    if (error.kind == Kind::lacking) {
        return is_relay && error.step == Step::recipient;
    }
    return error.kind == Kind::refused && is_about_us(error, message, is_relay);
}

}  // namespace dka::delivery
