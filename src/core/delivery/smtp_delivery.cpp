#include "smtp_delivery.hpp"

#include "blame.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/token.hpp"

namespace dka::delivery {
namespace {

using net::Task;
using smtp::ClientError;
using smtp::ClientResult;
using Step = ClientError::Step;
using Kind = ClientError::Kind;

constexpr std::size_t most_addresses = 16;
// How many servers may say "later" to one attempt.
constexpr std::size_t most_offers = 5;
// A message that got no final reply may have been delivered.
constexpr std::size_t most_unanswered_copies = 2;
constexpr std::size_t most_named_failures = 4;
constexpr Seconds probe_timeout(15);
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

Message sample_message(const std::string& sender, const Domain& domain) {
    return {sender, value_or_throw(Address::parse("postmaster@" + domain.str()))};
}

SmtpDelivery::SmtpDelivery(net::Loop& loop, const Message& message, Mode mode, const SmtpOptions& options,
                           SilentServers& silent_servers)
    : loop_(loop),
      message_(message),
      mode_(mode),
      options_(options),
      silent_servers_(silent_servers),
      timeout_(mode == Mode::probe ? std::min(options.timeout, probe_timeout) : options.timeout),
      last_call_at_(Steady::now() + most_waits * timeout_) {}

SmtpDelivery::~SmtpDelivery() {
    if (session_) {
        session_->client.quit();
    }
}

Task<void> SmtpDelivery::call_on(const MailServer& server) {
    const std::vector<net::IpAddress> addresses = in_calling_order(server.addresses);
    for (const net::IpAddress& address : addresses) {
        const net::Endpoint endpoint(address, server.port);
        if (const auto since = silent_servers_.silent_since(endpoint, Steady::now())) {
            put_off_.emplace(*since, std::pair(server, endpoint));
        } else {
            co_await call_at(server, endpoint);
        }
    }
}

Task<Delivery> SmtpDelivery::conclude() {
    for (const auto& entry : put_off_) {
        co_await call_at(entry.second.first, entry.second.second);
    }
    co_return outcome();
}

Task<void> SmtpDelivery::call_at(const MailServer& server, net::Endpoint endpoint) {
    if (is_done()) {
        co_return;
    }
    if (const auto allowed = silent_servers_.begin_call(endpoint, Steady::now()); !allowed) {
        pass_over(server.host, allowed.error());
        co_return;
    }
    ClientResult<void> ended;
    try {
        ended = co_await converse(server, endpoint);
    } catch (const std::exception& failure) {
        ended = tl::unexpected(ClientError{Step::connecting, Kind::broken, failure.what()});
    }
    silent_servers_.end_call(endpoint, !ended && ended.error().kind == Kind::silent, Steady::now());
    if (!ended) {
        note(server, ended.error());
    }
}

Task<void> SmtpDelivery::call_again(const MailServer& server, SmtpSession session) {
    const auto envelope = co_await give_envelope(session);
    // A server may have hung up meanwhile, or limit the mails of one connection.
    if (!envelope && envelope.error().step == Step::sender) {
        session.client.quit();
        co_return;
    }
    const auto ended = co_await finish(server, std::move(session), envelope);
    if (!ended) {
        note(server, ended.error());
    }
    final_ = outcome();
}

SmtpDelivery::Attempt SmtpDelivery::converse(const MailServer& server, net::Endpoint endpoint) {
    SmtpSession session{new_client()};
    auto ready = co_await open(server, endpoint, session);
    if (ready && server.relay != nullptr && !server.relay->username.empty()) {
        ready = co_await session.client.log_in(server.relay->username, server.relay->password);
    }
    if (!ready) {
        session.client.quit();
        co_return ready;
    }
    const auto envelope = co_await give_envelope(session);
    co_return co_await finish(server, std::move(session), envelope);
}

SmtpDelivery::Attempt SmtpDelivery::open(const MailServer& server, net::Endpoint endpoint, SmtpSession& session) const {
    const bool starts_with_tls = server.relay != nullptr && server.relay->url.starts_with_tls;
    net::TlsSession tls = starts_with_tls ? options_.authorities.session_for(server.identity) : nullptr;
    auto ready = co_await session.client.open(endpoint, std::move(tls));
    if (!ready) {
        co_return ready;
    }
    ready = co_await secure(server, session);
    if (ready || server.demanded != Security::none || ready.error().kind == Kind::silent ||
        ready.error().step != Step::tls) {
        co_return ready;
    }
    // The server may have plain text. A failed handshake has spoilt the connection, but a refusal of STARTTLS has not.
    if (ready.error().kind != Kind::broken) {
        co_return ClientResult<void>();
    }
    session.client = new_client();
    co_return co_await session.client.open(endpoint, nullptr);
}

SmtpDelivery::Attempt SmtpDelivery::secure(const MailServer& server, SmtpSession& session) const {
    smtp::Client& client = session.client;
    if (client.tls() == nullptr) {
        const std::function new_tls = [&] { return options_.authorities.session_for(server.identity); };
        auto started = co_await client.start_tls(new_tls);
        if (!started) {
            co_return started;
        }
    }
    const Result<void> checked = net::check_server(client.tls());
    if (!checked && server.demanded >= Security::verified) {
        co_return tl::unexpected(ClientError{Step::tls, Kind::lacking, checked.error()});
    }
    session.security = checked ? std::max(server.demanded, Security::verified) : Security::unverified;
    co_return ClientResult<void>();
}

SmtpDelivery::Attempt SmtpDelivery::give_envelope(SmtpSession& session) const {
    return session.client.give_envelope(message_.sender, message_.recipient.str(), message_.text);
}

SmtpDelivery::Attempt SmtpDelivery::finish(const MailServer& server, SmtpSession session,
                                           const ClientResult<void>& envelope) {
    smtp::Client& client = session.client;
    const auto is_only_about_the_recipient = [&](const ClientError& error) {
        return error.step == Step::recipient && error.kind == Kind::refused &&
               !is_caused_by_setup(error, message_, server.relay != nullptr);
    };
    ClientResult<smtp::ServerReply> reply = client.greeting();
    if (!envelope && (mode_ == Mode::deliver || !is_only_about_the_recipient(envelope.error()))) {
        reply = tl::unexpected(envelope.error());
    } else if (mode_ == Mode::deliver) {
        reply = co_await client.give_message(message_.text);
    }
    if (reply) {
        final_ = Sent{quote(server.host, reply->str()), session.security};
        session_ = std::move(session);
        co_return ClientResult<void>();
    }
    const ClientError& error = reply.error();
    offers_ += error.kind != Kind::lacking ? 1 : 0;
    unanswered_copies_ += error.step == Step::message && error.kind >= Kind::broken ? 1 : 0;
    client.quit();
    co_return tl::unexpected(error);
}

void SmtpDelivery::note(const MailServer& server, const ClientError& error) {
    const bool is_ours = is_caused_by_setup(error, message_, server.relay != nullptr);
    const bool is_about_the_mail = error.step >= Step::sender && !is_ours;
    if (is_about_the_mail && error.reply.is_permanent()) {
        final_ = Refused{quote(server.host, error.detail)};
    } else if (is_about_the_mail && error.kind == Kind::lacking) {
        note_failure(server.host, error.detail);
    } else if (error.step == Step::tls && server.demanded != Security::none) {
        pass_over(server.host, fmt::format("{}, and {} allows no other way", error.detail, server.demanded_by));
        fix_ = fix_.empty() && error.kind != Kind::silent ? server.fix : fix_;
    } else {
        pass_over(server.host, error.detail);
    }
    is_our_fault_ = is_our_fault_ || is_ours;
}

void SmtpDelivery::pass_over(std::string_view host, std::string_view why) {
    may_do_better_ = true;
    note_failure(host, why);
}

void SmtpDelivery::note_failure(std::string_view host, std::string_view why) {
    if (std::string failure = quote(host, why); !is_among(failure, failures_)) {
        failures_.push_back(std::move(failure));
    }
}

// A filter that refuses a mail tends to repeat the link in it, and whoever reads the log must not get the token.
std::string SmtpDelivery::quote(std::string_view host, std::string_view words) const {
    return fmt::format("{}: {}", host, mask_tokens(words, message_.text));
}

bool SmtpDelivery::is_done() const {
    return final_ || offers_ >= most_offers || unanswered_copies_ >= most_unanswered_copies ||
           (!failures_.empty() && Steady::now() >= last_call_at_);
}

Delivery SmtpDelivery::outcome() const {
    if (final_) {
        return *final_;
    }
    std::string detail = join(std::span(failures_).first(std::min(failures_.size(), most_named_failures)), "; ");
    // One that was never called may have what the others lack.
    return may_do_better_ || is_done() ? Delivery(RetryLater{std::move(detail), is_our_fault_, fix_})
                                       : Refused{std::move(detail)};
}

}  // namespace dka::delivery
