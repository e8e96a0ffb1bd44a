#include "dka/net/smtp/client.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka::smtp {
namespace {

using net::Task;
using Step = ClientError::Step;
using Kind = ClientError::Kind;

constexpr Seconds connect_timeout(30);
// Each block has a timeout of its own (RFC 5321 4.5.3.2.5).
constexpr std::size_t block_size = 64 * 1024;

// These are in the order of Step.
constexpr std::array<std::string_view, 7> step_names{
    "connecting", "at the greeting", "starting TLS", "at the login", "at MAIL FROM", "at RCPT TO", "after the message"};

tl::unexpected<ClientError> lacking(Step step, std::string detail) {
    return tl::unexpected(ClientError{step, Kind::lacking, std::move(detail)});
}

tl::unexpected<ClientError> refusal(Step step, const ServerReply& reply) {
    return tl::unexpected(ClientError{step, Kind::refused, reply.str(), reply});
}

// RFC 5321 4.5.2
std::string data_of(std::string_view message) {
    std::string data = replace_all("\n" + with_crlf(message), "\n.", "\n..").substr(1);
    return data.append(data.empty() || data.ends_with("\r\n") ? ".\r\n" : "\r\n.\r\n");
}

void ignore(const ServerReply& /*reply*/) {}

// A way to log in (RFC 4954): what we say to each challenge of the server's.
struct Mechanism {
    std::string_view name;
    std::vector<std::function<std::string(const std::string& challenge)>> responses;
};

// They are in order of preference.
std::vector<Mechanism> mechanisms_for(std::string_view username, std::string_view password) {
    const auto saying = [](std::string_view text) {
        return [response = std::string(text)](const std::string& /*challenge*/) { return response; };
    };
    const auto digest = [=](const std::string& challenge) {
        return fmt::format("{} {}", username, hex_encode(crypto::hmac("MD5", password, challenge)));
    };
    return {{"PLAIN", {saying(fmt::format("{0}{1}{0}{2}", '\0', username, password))}},
            {"LOGIN", {saying(username), saying(password)}},
            {"CRAM-MD5", {digest}}};
}

}  // namespace

Client::Client(net::Loop& loop, std::string own_name, Seconds timeout)
    : stream_(loop), own_name_(std::move(own_name)), timeout_(timeout) {}

Task<ClientResult<void>> Client::open(net::Endpoint server, net::TlsSession tls) {
    stream_.set_timeout(std::min(timeout_, connect_timeout));
    const Result<void> connected = co_await stream_.connect(server);
    if (!connected) {
        co_return break_off(Step::connecting, connected.error());
    }
    if (tls) {
        auto secured = co_await shake_hands(std::move(tls));
        if (!secured) {
            co_return secured;
        }
    }
    stream_.set_timeout(timeout_);
    const auto greeting = co_await read_reply(Step::greeting, 2);
    if (!greeting) {
        co_return greeting.map(ignore);
    }
    greeting_ = *greeting;
    co_return co_await say_hello();
}

Task<ClientResult<void>> Client::say_hello() {
    auto reply = co_await ask(Step::greeting, "EHLO " + own_name_);
    // RFC 5321 3.2
    if (!reply && reply.error().reply.is_permanent()) {
        auto plain = co_await ask(Step::greeting, "HELO " + own_name_);
        if (plain) {
            plain->lines.resize(1);
            reply = std::move(plain);
        }
    }
    if (reply) {
        hello_ = *reply;
    }
    co_return reply.map(ignore);
}

Task<ClientResult<void>> Client::shake_hands(net::TlsSession session) {
    stream_.set_timeout(timeout_);
    const Result<void> secured = co_await stream_.start_tls(std::move(session));
    co_return secured ? ClientResult<void>() : break_off(Step::tls, secured.error());
}

Task<ClientResult<void>> Client::start_tls(const std::function<net::TlsSession()>& new_session) {
    if (!offers("STARTTLS")) {
        co_return lacking(Step::tls, "it does not offer STARTTLS");
    }
    const auto go_ahead = co_await ask(Step::tls, "STARTTLS");
    if (!go_ahead) {
        co_return go_ahead.map(ignore);
    }
    // Anyone on the way could have put this there, to be taken for an answer inside TLS.
    if (!input_.empty()) {
        co_return break_off(Step::tls, "it sent more after its reply to STARTTLS");
    }
    auto secured = co_await shake_hands(new_session());
    if (!secured) {
        co_return secured;
    }
    co_return co_await say_hello();
}

Task<ClientResult<void>> Client::log_in(std::string_view username, std::string_view password) {
    const std::vector<std::string> offered = hello_.extension("AUTH").value_or(std::vector<std::string>());
    const std::vector<Mechanism> mechanisms = mechanisms_for(username, password);
    const auto is_offered = [&](const Mechanism& each) { return is_among(to_lower(each.name), offered); };
    const auto chosen = std::ranges::find_if(mechanisms, is_offered);
    if (chosen == mechanisms.end()) {
        co_return lacking(Step::login, offers("AUTH") ? "it offers no login by PLAIN, LOGIN or CRAM-MD5"
                                                      : "it offers no login (AUTH) on this port");
    }
    auto reply = co_await ask(Step::login, fmt::format("AUTH {}", chosen->name), 3);
    for (std::size_t turn = 0; reply && turn < chosen->responses.size(); ++turn) {
        const std::string response = chosen->responses[turn](base64_decode(reply->lines.front()).value_or(""));
        const int wanted = turn + 1 < chosen->responses.size() ? 3 : 2;
        reply = co_await ask(Step::login, base64_encode(response), wanted);
    }
    co_return reply.map(ignore);
}

Task<ClientResult<void>> Client::give_envelope(std::string_view sender, std::string_view recipient,
                                               std::string_view message) {
    // RFC 6531 3.2 and RFC 6152 3
    const bool has_utf8_address = !is_ascii(sender) || !is_ascii(recipient);
    const bool needs_utf8 = has_utf8_address || !is_ascii(message.substr(0, message.find("\r\n\r\n")));
    const bool is_eight_bit = !is_ascii(message);
    if (needs_utf8 && !offers("SMTPUTF8")) {
        co_return lacking(has_utf8_address ? Step::recipient : Step::message,
                          fmt::format("it does not offer SMTPUTF8, which {} outside ASCII needs",
                                      has_utf8_address ? "an address" : "a header"));
    }
    if (is_eight_bit && !needs_utf8 && !offers("8BITMIME")) {
        co_return lacking(Step::message, "it does not offer 8BITMIME, which this message needs");
    }
    const std::string size = offers("SIZE") && !message.empty() ? fmt::format(" SIZE={}", message.size()) : "";
    const std::string mail_from =
        fmt::format("MAIL FROM:<{}>{}{}{}", sender, size, is_eight_bit && offers("8BITMIME") ? " BODY=8BITMIME" : "",
                    needs_utf8 ? " SMTPUTF8" : "");
    auto reply = co_await ask(Step::sender, mail_from);
    if (reply) {
        reply = co_await ask(Step::recipient, fmt::format("RCPT TO:<{}>", recipient));
    }
    co_return reply.map(ignore);
}

Task<ClientResult<ServerReply>> Client::give_message(std::string_view message) {
    auto go_ahead = co_await ask(Step::message, "DATA", 3);
    if (!go_ahead) {
        co_return go_ahead;
    }
    const std::string data = data_of(message);
    for (std::size_t start = 0; start < data.size(); start += block_size) {
        stream_.set_timeout(timeout_);
        const Result<void> written = co_await stream_.write(std::string_view(data).substr(start, block_size));
        if (!written) {
            co_return break_off(Step::message, written.error());
        }
    }
    stream_.set_timeout(2 * timeout_);
    co_return co_await read_reply(Step::message, 2);
}

void Client::quit() {
    if (!std::exchange(is_broken_, true)) {
        net::Stream::close_in_background(std::move(stream_), "QUIT\r\n");
    }
}

Task<ClientResult<ServerReply>> Client::ask(Step step, std::string command, int wanted) {
    stream_.set_timeout(timeout_);
    command += "\r\n";
    const Result<void> written = co_await stream_.write(command);
    if (!written) {
        co_return break_off(step, written.error());
    }
    co_return co_await read_reply(step, wanted);
}

Task<ClientResult<ServerReply>> Client::read_reply(Step step, int wanted) {
    for (;;) {
        std::string_view unread = input_;
        auto taken = ServerReply::take(unread);
        if (!taken) {
            co_return break_off(step, taken.error());
        }
        if (*taken) {
            input_.erase(0, input_.size() - unread.size());
            ServerReply& reply = **taken;
            if (reply.code / 100 == wanted) {
                co_return std::move(reply);
            }
            co_return reply.code < 400 ? break_off(step, "it answered out of turn: " + reply.str())
                                       : refusal(step, reply);
        }
        const Result<void> more = co_await stream_.read(input_);
        if (!more) {
            co_return break_off(step, more.error());
        }
    }
}

tl::unexpected<ClientError> Client::break_off(Step step, std::string_view why) {
    is_broken_ = true;
    return tl::unexpected(ClientError{step, stream_.was_cut_off() ? Kind::silent : Kind::broken,
                                      fmt::format("{} ({})", why, step_names.at(static_cast<std::size_t>(step)))});
}

}  // namespace dka::smtp
