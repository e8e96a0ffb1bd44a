#pragma once

#include <functional>
#include <optional>
#include <string>

#include "dka/net/smtp/server_reply.hpp"
#include "dka/net/tls/stream.hpp"

namespace dka::smtp {

// Why a conversation went no further.
struct ClientError {
    enum class Step { connecting, greeting, tls, login, sender, recipient, message };
    enum class Kind {
        // The server said no, in `reply`.
        refused,
        // The server does not offer what this step needs.
        lacking,
        // The connection failed, or the server spoke nonsense.
        broken,
        silent,
    };

    Step step = Step::connecting;
    Kind kind = Kind::broken;
    std::string detail;
    ServerReply reply;
};

template <class T>
using ClientResult = Result<T, ClientError>;

// Our side of one SMTP connection. It must not be moved while one of its tasks runs.
class Client {
public:
    // The timeout is for the greeting and each command. RFC 5321 4.5.3.2 asks for twice as much after the message.
    Client(net::Loop& loop, std::string own_name, Seconds timeout);

    // Reads the greeting and says hello. With `tls`, the connection starts with that (RFC 8314).
    net::Task<ClientResult<void>> open(net::Endpoint server, net::TlsSession tls);

    const ServerReply& greeting() const { return greeting_; }
    bool offers(std::string_view extension) const { return hello_.extension(extension).has_value(); }
    // It is null while the connection is plain.
    SSL* tls() const { return stream_.tls(); }

    // After a refusal, the connection goes on without.
    net::Task<ClientResult<void>> start_tls(const std::function<net::TlsSession()>& new_session);
    net::Task<ClientResult<void>> log_in(std::string_view username, std::string_view password);
    // `message` only decides which extensions are needed.
    net::Task<ClientResult<void>> give_envelope(std::string_view sender, std::string_view recipient,
                                                std::string_view message);
    // Its lines end in CRLF.
    net::Task<ClientResult<ServerReply>> give_message(std::string_view message);
    // This must be the last call. Any thread may make it, as it does not wait for the answer, which can change nothing.
    void quit();

private:
    using Step = ClientError::Step;

    net::Task<ClientResult<void>> shake_hands(net::TlsSession session);
    net::Task<ClientResult<void>> say_hello();
    // A reply whose first digit is not `wanted` is an error.
    net::Task<ClientResult<ServerReply>> ask(Step step, std::string command, int wanted = 2);
    net::Task<ClientResult<ServerReply>> read_reply(Step step, int wanted);
    tl::unexpected<ClientError> break_off(Step step, std::string_view why);

    net::Stream stream_;
    std::string own_name_;
    Seconds timeout_;
    std::string input_;
    ServerReply greeting_;
    ServerReply hello_;
    bool is_broken_ = false;
};

}  // namespace dka::smtp
