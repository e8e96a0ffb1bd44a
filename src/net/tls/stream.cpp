#include "dka/net/tls/stream.hpp"

#include <boost/asio/dispatch.hpp>
#include <boost/asio/ssl/error.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/write.hpp>
#include <netinet/tcp.h>

namespace dka::net {
namespace {

namespace asio = boost::asio;
using TlsStream = asio::ssl::stream<Socket&>;

constexpr Seconds farewell_timeout(1);

std::string describe(const ErrorCode& error) {
    if (error == asio::error::eof || error == asio::ssl::error::stream_truncated) {
        return "it closed the connection";
    }
    // OpenSSL's errors queue up by thread, and would be blamed on the next connection.
    ERR_clear_error();
    const bool is_openssls = error.category() == asio::error::get_ssl_category();
    const char* reason = is_openssls ? ERR_reason_error_string(error.value()) : nullptr;
    return reason != nullptr ? reason : error.message();
}

void enable(Socket& socket, int tcp_option) {
    const int on = 1;
    ::setsockopt(socket.native_handle(), IPPROTO_TCP, tcp_option, &on, sizeof on);
}

Task<void> say_and_shut_down(Stream stream, std::string last_words) {
    stream.set_timeout(farewell_timeout);
    const Result<void> written = co_await stream.write(last_words);
    if (written) {
        co_await stream.shut_down();
    }
}

}  // namespace

// The deadline moves with every request, and nearly always to a later time. So the watchdog is left as it is, and
// looks again when it expires.
struct Stream::Parts : std::enable_shared_from_this<Parts> {
    Parts(Loop& own_loop, Socket own_socket) : loop(own_loop), socket(std::move(own_socket)) {}

    Steady::time_point cut_off_time() const {
        const auto closing_time = loop.closing_time();
        if (!closing_time) {
            return deadline;
        }
        return activity == Activity::idle ? Steady::time_point() : std::min(deadline, *closing_time);
    }

    bool is_overdue() const { return Steady::now() >= cut_off_time(); }

    // Returns the completion token for an operation, which `conclude` must follow.
    auto begin() {
        is_in_operation = true;
        watch();
        return use_task_with(error);
    }

    Result<void> conclude() {
        is_in_operation = false;
        was_cut_off = error == asio::error::operation_aborted && is_overdue();
        if (was_cut_off) {
            return fail("no answer within {}", describe_duration(timeout));
        }
        return error ? fail("{}", describe(error)) : Result<void>();
    }

    void watch() {
        if (!is_watching || cut_off_time() < watchdog.expiry()) {
            watch_until(cut_off_time());
        }
    }

    void watch_until(Steady::time_point expiry) {
        is_watching = true;
        watchdog.expires_at(expiry);
        watchdog.async_wait([weak = weak_from_this()](const ErrorCode& cancelled) {
            if (const auto self = weak.lock(); self && !cancelled) {
                self->look_at_the_time();
            }
        });
    }

    void look_at_the_time() {
        is_watching = false;
        if (!is_in_operation) {
            watchdog.cancel();
        } else if (!is_overdue()) {
            watch();
        } else {
            ErrorCode ignored;
            socket.cancel(ignored);
            // An operation of several steps may be between two of them, with nothing to cancel.
            watch_until(Steady::now() + std::chrono::milliseconds(20));
        }
    }

    Loop& loop;
    Socket socket;
    std::optional<TlsStream> tls;
    Timer watchdog{loop.executor()};
    Loop::Subscription subscription = loop.on_drain([this] { look_at_the_time(); });
    Steady::time_point deadline = Steady::time_point::max();
    Seconds timeout{};
    Activity activity = Activity::busy;
    bool is_watching = false;
    bool is_in_operation = false;
    bool was_cut_off = false;
    ErrorCode error;
    std::array<char, 4096> chunk{};
};

Stream::Stream(Loop& loop, Socket socket) : parts_(std::make_shared<Parts>(loop, std::move(socket))) {}

Stream& Stream::operator=(Stream&& other) noexcept {
    Stream replaced(std::move(other));
    parts_.swap(replaced.parts_);
    return *this;
}

// NOLINTNEXTLINE(bugprone-exception-escape): it throws only if memory has run out.
Stream::~Stream() {
    if (parts_) {
        const Executor executor = parts_->loop.executor();
        asio::dispatch(executor, [parts = std::move(parts_)] {});
    }
}

void Stream::set_deadline(Steady::time_point deadline, Activity activity) {
    parts_->deadline = deadline;
    parts_->activity = activity;
    parts_->was_cut_off = false;
}

void Stream::set_timeout(Seconds timeout) {
    parts_->timeout = timeout;
    set_deadline(Steady::now() + timeout, Activity::busy);
}

bool Stream::was_cut_off() const {
    return parts_->was_cut_off;
}

bool Stream::is_draining() const {
    return parts_->loop.closing_time().has_value();
}

Task<Result<void>> Stream::connect(Endpoint server) {
    Parts& parts = *parts_;
    co_await parts.socket.async_connect(server, parts.begin());
    if (!parts.error) {
        enable(parts.socket, TCP_NODELAY);
    }
    co_return parts.conclude();
}

Task<Result<void>> Stream::start_tls(TlsSession session) {
    Parts& parts = *parts_;
    parts.tls.emplace(parts.socket, session.release());
    co_await parts.tls->async_handshake(TlsStream::client, parts.begin());
    co_return parts.conclude();
}

Task<Result<void>> Stream::accept_tls(const TlsIdentity& identity) {
    Parts& parts = *parts_;
    // The buffers of TLS are large, so a client gets them only once it has said something.
    co_await parts.socket.async_wait(Socket::wait_read, parts.begin());
    if (!parts.error) {
        parts.tls.emplace(parts.socket, identity.new_session().release());
        co_await parts.tls->async_handshake(TlsStream::server, parts.begin());
    }
    if (auto secured = parts.conclude(); !secured) {
        parts.tls.reset();
        co_return secured;
    }
    if (is_validation(tls())) {
        co_await shut_down();
        co_return fail("it came only to validate a name");
    }
    // We send no session ticket, so nothing of ours acknowledges the client's last flight. A client that uses Nagle's
    // algorithm would hold its request back for the 40 ms of a delayed acknowledgement.
    if (SSL_has_pending(tls()) == 0) {
        enable(parts.socket, TCP_QUICKACK);
    }
    co_return Result<void>();
}

SSL* Stream::tls() const {
    return parts_->tls ? parts_->tls->native_handle() : nullptr;
}

Task<Result<void>> Stream::read(std::string& buffer) {
    Parts& parts = *parts_;
    std::size_t count = 0;
    // A peer that always has more to say would never leave a read for the watchdog to cancel.
    if (parts.is_overdue()) {
        parts.error = asio::error::operation_aborted;
    } else if (parts.tls) {
        count = co_await parts.tls->async_read_some(asio::buffer(parts.chunk), parts.begin());
    } else {
        count = co_await parts.socket.async_read_some(asio::buffer(parts.chunk), parts.begin());
    }
    buffer.append(parts.chunk.data(), count);
    co_return parts.conclude();
}

Task<Result<void>> Stream::write(std::string_view bytes) {
    Parts& parts = *parts_;
    if (bytes.empty()) {
        co_return Result<void>();
    }
    if (parts.tls) {
        co_await asio::async_write(*parts.tls, asio::buffer(bytes), parts.begin());
    } else {
        co_await asio::async_write(parts.socket, asio::buffer(bytes), parts.begin());
    }
    co_return parts.conclude();
}

void Stream::hold_output() {
    enable(parts_->socket, TCP_CORK);
}

Task<void> Stream::shut_down() {
    Parts& parts = *parts_;
    if (parts.tls && SSL_is_init_finished(tls()) == 1) {
        // Told that the peer's goodbye has come, OpenSSL only sends ours.
        SSL_set_shutdown(tls(), SSL_RECEIVED_SHUTDOWN);
        set_timeout(farewell_timeout);
        co_await parts.tls->async_shutdown(parts.begin());
        static_cast<void>(parts.conclude());
    }
    parts.tls.reset();
}

Task<void> Stream::linger() {
    co_await shut_down();
    parts_->socket.shutdown(Socket::shutdown_send, parts_->error);
    set_deadline(Steady::now() + farewell_timeout, Activity::idle);
    for (std::string discarded; co_await read(discarded);) {
        discarded.clear();
    }
}

void Stream::close_in_background(Stream stream, std::string last_words) {
    Loop& loop = stream.parts_->loop;
    loop.spawn(say_and_shut_down(std::move(stream), std::move(last_words)));
}

}  // namespace dka::net
