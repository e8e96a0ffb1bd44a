#include "dka/core/intake/postmaster.hpp"

#include "dka/base/base/text.hpp"
#include "dka/core/delivery/maildir.hpp"
#include "dka/formats/protocol/token.hpp"

namespace dka::intake {
namespace {

constexpr Quota kept_messages{Shares::in_eighths(5000), Limit::postmaster_messages};
constexpr std::string_view trace_start = "Received: from [";
constexpr std::chrono::hours forwarding_time(72);

Quota size_quota(const PostmasterSettings& settings) {
    return {Shares::in_eighths(settings.size_limit), Limit::postmaster_size};
}

// Our own first line is all that still names the client of a mail that could not be forwarded.
ClientId client_in(std::string_view message, const PostmasterSettings& settings) {
    take_prefix(message, trace_start);
    return net::client_id(net::parse_ip(take_until(message, ']')).value_or(net::IpAddress()), settings.exempt_networks);
}

smtp::Reply reply_for(bool had_room) {
    return had_room ? smtp::Reply{250, "2.0.0", "Accepted"}
                    : smtp::Reply{452, "4.2.2", "The postmaster's mailbox is full; try again later"};
}

// People and filters pass our token mail on to the postmaster, who is not its owner.
std::string without_tokens(std::string_view message, store::Store& store) {
    // Each is a query. A mail of the largest size that is all base64 has fewer than half as many such words.
    constexpr std::size_t most_words = 2000;
    std::size_t words = 0;
    return mask_tokens_if(message, [&](std::string_view word) {
        bool is_token = false;
        if (++words <= most_words) {
            store.read([&](const store::Transaction& transaction) { is_token = transaction.tokens.is_unspent(word); });
        }
        return is_token;
    });
}

}  // namespace

bool keep_for_postmaster(const PostmasterSettings& settings, std::string_view sender, std::string_view message) {
    const delivery::Maildir maildir(settings.maildir);
    const ClientId client = client_in(message, settings);
    const auto contents = maildir.contents(client);
    if (!kept_messages.admits(client, contents.messages) ||
        !size_quota(settings).admits(client, contents.bytes, message.size())) {
        return false;
    }
    maildir.add(sender, message, client);
    return true;
}

smtp::Reply take_postmaster_mail(const std::string& id, const smtp::Received& mail, const PostmasterSettings& settings,
                                 store::Store& store, Time now) {
    const std::string& host = settings.hostname.str();
    const std::string mark = fmt::format("X-Loop: postmaster@{}\r\n", host);
    // Bare line ends must not travel on: the next server might take one for the end of the message.
    const std::string message =
        fmt::format("{}{}] by {} (dkad) id {};\r\n {}\r\n{}{}", trace_start, mail.client.to_string(), host, id,
                    format_mail_date(now), mark, without_tokens(with_crlf(mail.message), store));
    // Mail that we forwarded has come back, so it stays here.
    if (!settings.forward_to || contains(mail.message, mark)) {
        return reply_for(keep_for_postmaster(settings, mail.sender, message));
    }
    bool has_room = false;
    store.write([&](store::Transaction& transaction) {
        constexpr auto priority = store::Priority::postmaster;
        has_room = size_quota(settings).admits(mail.client_id, transaction.queue.bytes_of(priority, mail.client_id),
                                               message.size());
        if (has_room) {
            transaction.queue.add(
                {id + "-postmaster", *settings.forward_to, message, priority, now, now + forwarding_time},
                &mail.client_id);
        }
    });
    return reply_for(has_room);
}

}  // namespace dka::intake
