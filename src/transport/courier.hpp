#pragma once

#include "dka/smtp/client.hpp"
#include "dka/transport/transport.hpp"
#include "silent_servers.hpp"

namespace dka::transport {

struct Server {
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

// A connection that is ready for a mail.
struct Session {
    smtp::Client client;
    Security security = Security::none;
};

// The two families take turns, so that neither can hide the other.
std::vector<net::IpAddress> in_calling_order(std::vector<net::IpAddress> addresses);

// What a probe offers in place of a mail.
Parcel sample_parcel(const std::string& sender, const Domain& domain);

// Takes one parcel from server to server, until one of them gives a final answer.
class Courier {
public:
    // A probe is short of patience, and stops before the message.
    enum class Errand { deliver, probe };

    Courier(const Parcel& parcel, Errand errand, const Manners& manners, SilentServers& silent_servers);
    Courier(const Courier&) = delete;
    ~Courier();

    // Tries each of its addresses, but puts off those that have lately been silent.
    void call_on(const Server& server);
    // Tries a session that has carried other mail. It counts as no try if it turns out to be worn out.
    void call_again(const Server& server, Session session);
    void pass_over(std::string_view host, std::string_view why);

    // No other server is to be tried.
    bool is_done() const;
    // Tries what was put off, if need be, and says what has become of the parcel.
    Delivery conclude();
    // The one that took the mail, if any.
    std::optional<Session> take_session() { return std::exchange(session_, std::nullopt); }

private:
    void call_at(const Server& server, const net::Endpoint& endpoint);
    smtp::Said<Session> open(const Server& server, const net::Endpoint& endpoint) const;
    smtp::Said<Session> connect(const Server& server, const net::Endpoint& endpoint) const;
    smtp::Said<void> secure(const Server& server, Session& session) const;
    smtp::Said<void> give_envelope(Session& session) const;
    smtp::Said<void> finish(const Server& server, Session session, const smtp::Said<void>& envelope);
    void note(const Server& server, const smtp::Setback& setback);
    void note_failure(std::string_view host, std::string_view why);
    std::string quote(std::string_view host, std::string_view words) const;
    Delivery outcome() const;

    const Parcel& parcel_;
    Errand errand_;
    const Manners& manners_;
    SilentServers& silent_servers_;
    smtp::Patience patience_;
    Steady::time_point last_call_at_;

    std::optional<Delivery> final_;
    std::optional<Session> session_;
    std::vector<std::string> failures_;
    std::string fix_;
    // By when they fell silent. Called first, they could use up every attempt before a working one is reached.
    std::multimap<Steady::time_point, std::pair<Server, net::Endpoint>> put_off_;
    std::size_t offers_ = 0;
    std::size_t unanswered_copies_ = 0;
    bool is_our_fault_ = false;
    // A server failed for a reason other than lacking what this mail needs.
    bool may_do_better_ = false;
};

}  // namespace dka::transport
