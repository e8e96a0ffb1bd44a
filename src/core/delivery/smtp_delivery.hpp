#pragma once

#include "dka/core/delivery/transport.hpp"
#include "dka/net/smtp/client.hpp"
#include "silent_servers.hpp"

namespace dka::delivery {

struct MailServer {
    std::string host;
    std::uint16_t port = 0;
    std::vector<net::IpAddress> addresses;
    // With `none`, TLS is still used if it works (RFC 7435).
    Security demanded = Security::none;
    // Who demands it, for messages: "MTA-STS".
    std::string_view demanded_by;
    net::ServerIdentity identity;
    // Null for an MX host.
    const Relay* relay = nullptr;
    // What the operator can do if the server does not meet the demand.
    std::string fix;
};

// A connection that is ready for a mail, once it has been opened.
struct SmtpSession {
    smtp::Client client;
    Security security = Security::none;
};

// The two families take turns, so that neither can hide the other.
std::vector<net::IpAddress> in_calling_order(std::vector<net::IpAddress> addresses);

// What a probe offers in place of a mail.
Message sample_message(const std::string& sender, const Domain& domain);

// Takes one message from server to server, until one of them gives a final answer.
class SmtpDelivery {
public:
    // A probe has a short timeout, and stops before the message.
    enum class Mode { deliver, probe };

    SmtpDelivery(net::Loop& loop, const Message& message, Mode mode, const SmtpOptions& options,
                 SilentServers& silent_servers);
    SmtpDelivery(const SmtpDelivery&) = delete;
    ~SmtpDelivery();

    // Tries each of its addresses, but puts off those that have lately been silent.
    net::Task<void> call_on(const MailServer& server);
    // Tries a session that has carried other mail. It counts as no try if it turns out to be worn out.
    net::Task<void> call_again(const MailServer& server, SmtpSession session);
    void pass_over(std::string_view host, std::string_view why);

    // No other server is to be tried.
    bool is_done() const;
    // Tries what was put off, if need be, and says what has become of the message.
    net::Task<Delivery> conclude();
    // Returns the session that took the message, if one did.
    std::optional<SmtpSession> take_session() { return std::exchange(session_, std::nullopt); }

private:
    using Attempt = net::Task<smtp::ClientResult<void>>;

    net::Task<void> call_at(const MailServer& server, net::Endpoint endpoint);
    Attempt converse(const MailServer& server, net::Endpoint endpoint);
    Attempt open(const MailServer& server, net::Endpoint endpoint, SmtpSession& session) const;
    Attempt secure(const MailServer& server, SmtpSession& session) const;
    Attempt give_envelope(SmtpSession& session) const;
    Attempt finish(const MailServer& server, SmtpSession session, const smtp::ClientResult<void>& envelope);
    smtp::Client new_client() const { return {loop_, options_.own_name, timeout_}; }
    void note(const MailServer& server, const smtp::ClientError& error);
    void note_failure(std::string_view host, std::string_view why);
    std::string quote(std::string_view host, std::string_view words) const;
    Delivery outcome() const;

    net::Loop& loop_;
    const Message& message_;
    Mode mode_;
    const SmtpOptions& options_;
    SilentServers& silent_servers_;
    Seconds timeout_;
    Steady::time_point last_call_at_;

    std::optional<Delivery> final_;
    std::optional<SmtpSession> session_;
    std::vector<std::string> failures_;
    std::string fix_;
    // By when they fell silent. Called first, they could use up every attempt before a working one is reached.
    std::multimap<Steady::time_point, std::pair<MailServer, net::Endpoint>> put_off_;
    std::size_t offers_ = 0;
    std::size_t unanswered_copies_ = 0;
    bool is_our_fault_ = false;
    // A server failed for a reason other than lacking what this mail needs.
    bool may_do_better_ = false;
};

}  // namespace dka::delivery
