#include "dka/net/connection.hpp"

#include <array>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "dka/base/crypto.hpp"

namespace dka::net {
namespace {

namespace asio = boost::asio;
using TcpSocket = asio::basic_stream_socket<asio::ip::tcp, asio::io_context::executor_type>;
using Error = boost::system::error_code;

// How often a wait looks whether it has been abandoned.
constexpr std::chrono::milliseconds wait_slice(250);

auto fail_with(const Error& error) {
    return fail("{}", error == asio::error::eof ? "it closed the connection" : error.message());
}

}  // namespace

Result<Steady::duration> Deadline::time_left() const {
    if (abandon_ != nullptr && *abandon_) {
        return fail("dkad is stopping");
    }
    if (has_passed()) {
        return fail("no answer within {}", describe_duration(patience_));
    }
    return end_ - Steady::now();
}

struct Connection::Parts {
    asio::io_context context{1};
    TcpSocket socket{context.get_executor()};
    TlsSession tls;
    std::optional<Error> outcome;

    auto completion() {
        outcome.reset();
        return [this](const Error& error) { outcome = error; };
    }

    Result<void> run_to_completion(const Deadline& deadline) {
        while (!outcome) {
            const auto left = deadline.time_left();
            if (!left) {
                return fail("{}", left.error());
            }
            context.restart();
            context.run_one_for(std::min<Steady::duration>(*left, wait_slice));
        }
        return outcome->failed() ? fail_with(*outcome) : Result<void>();
    }

    Result<void> wait(TcpSocket::wait_type readiness, const Deadline& deadline) {
        socket.async_wait(readiness, completion());
        return run_to_completion(deadline);
    }

    // Repeats a call of the socket's until it gets somewhere, and gives its count.
    template <class Call>
    Result<std::size_t> plainly(TcpSocket::wait_type readiness, const Deadline& deadline, Call call) {
        for (Error error;;) {
            const std::size_t count = call(error);
            if (error != asio::error::would_block) {
                return error.failed() ? fail_with(error) : Result<std::size_t>(count);
            }
            if (const auto ready = wait(readiness, deadline); !ready) {
                return fail("{}", ready.error());
            }
        }
    }

    // The same for a call of OpenSSL's.
    template <class Call>
    Result<std::size_t> with_tls(const Deadline& deadline, Call call) {
        for (;;) {
            ERR_clear_error();
            const int result = call(tls.get());
            if (result > 0) {
                return result;
            }
            const int need = SSL_get_error(tls.get(), result);
            if (need != SSL_ERROR_WANT_READ && need != SSL_ERROR_WANT_WRITE) {
                SSL_set_quiet_shutdown(tls.get(), 1);
                return need == SSL_ERROR_SSL ? fail("{}", crypto::take_error()) : fail_with(asio::error::eof);
            }
            const auto ready =
                wait(need == SSL_ERROR_WANT_READ ? TcpSocket::wait_read : TcpSocket::wait_write, deadline);
            if (!ready) {
                return fail("{}", ready.error());
            }
        }
    }
};

Connection::Connection() : parts_(std::make_unique<Parts>()) {}
Connection::Connection(Connection&& other) noexcept = default;
Connection& Connection::operator=(Connection&& other) noexcept = default;

Connection::~Connection() {
    if (parts_ && parts_->tls && SSL_is_init_finished(tls()) == 1) {
        SSL_shutdown(tls());
        ERR_clear_error();
    }
}

Result<Connection> Connection::open(const Endpoint& server, const Deadline& deadline) {
    const asio::ip::tcp::endpoint endpoint(asio::ip::make_address(server.address.str()), server.port);
    // Asio's own sockets would be inherited by programs that we start.
    Descriptor descriptor(::socket(endpoint.protocol().family(), SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (!descriptor) {
        return fail("{}", system_error_text());
    }
    Connection connection;
    Parts& parts = *connection.parts_;
    parts.socket.assign(endpoint.protocol(), descriptor.get());
    descriptor.release();
    parts.socket.non_blocking(true);
    parts.socket.set_option(asio::ip::tcp::no_delay(true));
    parts.socket.async_connect(endpoint, parts.completion());
    return parts.run_to_completion(deadline).map([&] { return std::move(connection); });
}

Result<void> Connection::start_tls(TlsSession session, const Deadline& deadline) {
    parts_->tls = std::move(session);
    if (SSL_set_fd(tls(), parts_->socket.native_handle()) != 1) {
        return fail("{}", crypto::take_error());
    }
    return parts_->with_tls(deadline, SSL_connect).map([](std::size_t) {});
}

SSL* Connection::tls() const {
    return parts_->tls.get();
}

Result<void> Connection::read(std::string& buffer, const Deadline& deadline) {
    std::array<char, 4096> chunk{};
    const auto read_plain = [&](Error& error) { return parts_->socket.read_some(asio::buffer(chunk), error); };
    const auto read_tls = [&](SSL* session) { return SSL_read(session, chunk.data(), chunk.size()); };
    return (tls() != nullptr ? parts_->with_tls(deadline, read_tls)
                             : parts_->plainly(TcpSocket::wait_read, deadline, read_plain))
        .map([&](std::size_t count) { buffer.append(chunk.data(), count); });
}

Result<void> Connection::write(std::string_view bytes, const Deadline& deadline) {
    const auto write_plain = [&](Error& error) { return parts_->socket.write_some(asio::buffer(bytes), error); };
    const auto write_tls = [&](SSL* session) {
        return SSL_write(session, bytes.data(), static_cast<int>(bytes.size()));
    };
    while (!bytes.empty()) {
        const auto count = tls() != nullptr ? parts_->with_tls(deadline, write_tls)
                                            : parts_->plainly(TcpSocket::wait_write, deadline, write_plain);
        if (!count) {
            return fail("{}", count.error());
        }
        bytes.remove_prefix(*count);
    }
    return {};
}

}  // namespace dka::net
