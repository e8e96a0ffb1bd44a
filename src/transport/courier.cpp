#include "courier.hpp"

#include "blame.hpp"
#include "dka/base/text.hpp"
#include "dka/protocol/token.hpp"

namespace dka::transport {
namespace {

using smtp::Said;
using smtp::Setback;
using Step = Setback::Step;
using Kind = Setback::Kind;

constexpr std::size_t most_addresses = 16;
// How many servers may say "later" to one attempt.
constexpr std::size_t most_offers = 5;
// Each may have been delivered all the same.
constexpr std::size_t most_unanswered_copies = 2;
constexpr std::size_t most_named_failures = 4;
constexpr Seconds probing_patience(15);
// No server is called once an attempt has lasted as long as this many unanswered commands.
constexpr int most_waits = 3;

}  // namespace

std::vector<net::IpAddress> in_calling_order(std::vector<net::IpAddress> addresses) {
    for (auto next = addresses.begin(); next != addresses.end();) {
        const bool was_v4 = next++->is_v4();
        const auto other =
            std::find_if(next, addresses.end(), [&](const auto& each) { return each.is_v4() != was_v4; });
        if (other != addresses.end()) {
            std::rotate(next, other, other + 1);
        }
    }
    addresses.resize(std::min(addresses.size(), most_addresses));
    return addresses;
}

Parcel sample_parcel(const std::string& sender, const Domain& domain) {
    return {sender, value_or_throw(Address::parse("postmaster@" + domain.str()))};
}

Courier::Courier(const Parcel& parcel, Errand errand, const Manners& manners, SilentServers& silent_servers)
    : parcel_(parcel),
      errand_(errand),
      manners_(manners),
      silent_servers_(silent_servers),
      patience_{errand == Errand::probe ? std::min(manners.patience, probing_patience) : manners.patience,
                parcel.abandon},
      last_call_at_(Steady::now() + most_waits * patience_.per_reply) {}

Courier::~Courier() {
    if (session_) {
        session_->client.quit();
    }
}

void Courier::call_on(const Server& server) {
    for (const net::IpAddress& address : in_calling_order(server.addresses)) {
        const net::Endpoint endpoint{address, server.port};
        if (const auto since = silent_servers_.silent_since(endpoint, Steady::now())) {
            put_off_.emplace(*since, std::pair(server, endpoint));
        } else {
            call_at(server, endpoint);
        }
    }
}

Delivery Courier::conclude() {
    for (const auto& [since, call] : std::exchange(put_off_, {})) {
        call_at(call.first, call.second);
    }
    return outcome();
}

void Courier::call_at(const Server& server, const net::Endpoint& endpoint) {
    if (is_done()) {
        return;
    }
    if (const auto allowed = silent_servers_.begin_call(endpoint, Steady::now()); !allowed) {
        pass_over(server.host, allowed.error());
        return;
    }
    Said<void> ended;
    try {
        ended = open(server, endpoint).and_then([&](Session session) {
            const auto envelope = give_envelope(session);
            return finish(server, std::move(session), envelope);
        });
    } catch (const std::exception& failure) {
        ended = tl::unexpected(Setback{Step::connecting, Kind::broken, failure.what()});
    }
    silent_servers_.end_call(endpoint, !ended && ended.error().kind == Kind::silent, Steady::now());
    if (!ended) {
        note(server, ended.error());
    }
}

void Courier::call_again(const Server& server, Session session) {
    session.client.set_patience(patience_);
    const auto envelope = give_envelope(session);
    // A server may have hung up meanwhile, or limit the mails of one connection.
    if (!envelope && envelope.error().step == Step::sender) {
        session.client.quit();
        return;
    }
    if (const auto ended = finish(server, std::move(session), envelope); !ended) {
        note(server, ended.error());
    }
    final_ = outcome();
}

Said<Session> Courier::open(const Server& server, const net::Endpoint& endpoint) const {
    auto session = connect(server, endpoint);
    if (!session) {
        return session;
    }
    auto ready = secure(server, *session);
    const bool may_be_plain = server.demanded == Security::none && session->security == Security::none;
    if (!ready && may_be_plain && ready.error().kind != Kind::silent && ready.error().step == Step::tls) {
        // A failed handshake spoils the connection; a refusal of STARTTLS does not.
        session = ready.error().kind == Kind::broken ? connect(server, endpoint) : std::move(session);
        ready = {};
    }
    if (session && ready && server.relay != nullptr && !server.relay->username.empty()) {
        ready = session->client.log_in(server.relay->username, server.relay->password);
    }
    if (!ready) {
        session->client.quit();
        return tl::unexpected(ready.error());
    }
    return session;
}

Said<Session> Courier::connect(const Server& server, const net::Endpoint& endpoint) const {
    const bool starts_with_tls = server.relay != nullptr && server.relay->url.starts_with_tls;
    return smtp::Client::open(endpoint, manners_.own_name, patience_,
                              starts_with_tls ? manners_.authorities.session_for(server.identity) : nullptr)
        .map([](smtp::Client client) { return Session{std::move(client)}; });
}

Said<void> Courier::secure(const Server& server, Session& session) const {
    smtp::Client& client = session.client;
    if (client.tls() == nullptr) {
        const auto new_tls = [&] { return manners_.authorities.session_for(server.identity); };
        if (auto started = client.start_tls(new_tls); !started) {
            return started;
        }
    }
    const Result<void> checked = net::check_server(client.tls());
    if (!checked && server.demanded >= Security::verified) {
        return tl::unexpected(Setback{Step::tls, Kind::lacking, checked.error()});
    }
    session.security = checked ? std::max(server.demanded, Security::verified) : Security::unverified;
    return {};
}

Said<void> Courier::give_envelope(Session& session) const {
    return session.client.give_envelope(parcel_.sender, parcel_.recipient.str(), parcel_.message);
}

Said<void> Courier::finish(const Server& server, Session session, const Said<void>& envelope) {
    smtp::Client& client = session.client;
    const auto is_only_about_the_recipient = [&](const Setback& setback) {
        return setback.step == Step::recipient && setback.kind == Kind::refused &&
               !is_caused_by_setup(setback, parcel_, server.relay != nullptr);
    };
    Said<smtp::ServerReply> reply = client.greeting();
    if (errand_ == Errand::deliver) {
        reply = envelope.and_then([&] { return client.give_message(parcel_.message); });
    } else if (!envelope && !is_only_about_the_recipient(envelope.error())) {
        reply = tl::unexpected(envelope.error());
    }
    if (reply) {
        final_ = Sent{quote(server.host, reply->str()), session.security};
        session_ = std::move(session);
        return {};
    }
    const Setback& setback = reply.error();
    offers_ += setback.kind != Kind::lacking ? 1 : 0;
    unanswered_copies_ += setback.step == Step::message && setback.kind >= Kind::broken ? 1 : 0;
    client.quit();
    return tl::unexpected(setback);
}

void Courier::note(const Server& server, const Setback& setback) {
    const bool is_ours = is_caused_by_setup(setback, parcel_, server.relay != nullptr);
    const bool is_about_the_mail = setback.step >= Step::sender && !is_ours;
    if (is_about_the_mail && setback.reply.is_permanent()) {
        final_ = Refused{quote(server.host, setback.detail)};
    } else if (is_about_the_mail && setback.kind == Kind::lacking) {
        note_failure(server.host, setback.detail);
    } else if (setback.step == Step::tls && server.demanded != Security::none) {
        pass_over(server.host, fmt::format("{}, and {} allows no other way", setback.detail, server.demanded_by));
        fix_ = fix_.empty() && setback.kind != Kind::silent ? server.fix : fix_;
    } else {
        pass_over(server.host, setback.detail);
    }
    is_our_fault_ = is_our_fault_ || is_ours;
}

void Courier::pass_over(std::string_view host, std::string_view why) {
    may_do_better_ = true;
    note_failure(host, why);
}

void Courier::note_failure(std::string_view host, std::string_view why) {
    if (std::string failure = quote(host, why); !is_among(failure, failures_)) {
        failures_.push_back(std::move(failure));
    }
}

// A filter that refuses a mail tends to repeat the link in it, and whoever reads the log must not get the token.
std::string Courier::quote(std::string_view host, std::string_view words) const {
    return fmt::format("{}: {}", host, mask_tokens(words, parcel_.message));
}

bool Courier::is_done() const {
    const bool is_abandoned = parcel_.abandon != nullptr && *parcel_.abandon;
    return final_ || is_abandoned || offers_ >= most_offers || unanswered_copies_ >= most_unanswered_copies ||
           (!failures_.empty() && Steady::now() >= last_call_at_);
}

Delivery Courier::outcome() const {
    if (final_) {
        return *final_;
    }
    if (failures_.empty()) {
        return RetryLater{"dkad is stopping"};
    }
    std::string detail = join(std::span(failures_).first(std::min(failures_.size(), most_named_failures)), "; ");
    // One that was never called may have what the others lack.
    return may_do_better_ || is_done() ? Delivery(RetryLater{std::move(detail), is_our_fault_, fix_})
                                       : Refused{std::move(detail)};
}

}  // namespace dka::transport
