#include "dka/net/stream.hpp"

#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include "loop_core.hpp"

namespace dka::net {

Stream::Stream(Loop& loop, Descriptor socket) : loop_(loop.core()), socket_(loop_, std::move(socket)) {
    loop_.streams.insert(this);
}

Stream::~Stream() {
    loop_.streams.erase(this);
    SSL_free(tls_);
}

void Stream::set_deadline(Steady::time_point deadline, Activity activity) {
    deadline_ = deadline;
    activity_ = activity;
    cut_off_ = false;
}

bool Stream::is_draining() const {
    return loop_.closing_time.has_value();
}

bool Stream::is_overdue(Steady::time_point now) const {
    return now >= deadline_ || (loop_.closing_time && (activity_ == Activity::idle || now >= *loop_.closing_time));
}

void Stream::sweep(Steady::time_point now) {
    if (is_overdue(now) && socket_.interrupt()) {
        cut_off_ = true;
    }
}

Task<bool> Stream::wait(Progress need) {
    if (need == Progress::ended) {
        co_return false;
    }
    cut_off_ = is_overdue(Steady::now());
    if (!cut_off_) {
        co_await socket_.wait(need == Progress::wants_write ? Watched::For::writing : Watched::For::reading);
    }
    co_return !cut_off_;
}

Stream::Progress Stream::tls_progress(int result) {
    switch (result > 0 ? SSL_ERROR_NONE : SSL_get_error(tls_, result)) {
        case SSL_ERROR_NONE:
            return Progress::done;
        case SSL_ERROR_WANT_READ:
            return Progress::wants_read;
        case SSL_ERROR_WANT_WRITE:
            return Progress::wants_write;
        default:
            // Errors queue up by thread, and would be blamed on the next connection.
            ERR_clear_error();
            SSL_set_quiet_shutdown(tls_, 1);
            return Progress::ended;
    }
}

Task<bool> Stream::accept_tls(const TlsIdentity& identity) {
    tls_ = identity.new_session();
    if (tls_ == nullptr || SSL_set_fd(tls_, socket_.get()) != 1) {
        ERR_clear_error();
        co_return false;
    }
    // The handshake's buffers are not allocated until the client has said something.
    for (auto progress = Progress::wants_read; progress != Progress::done; progress = tls_progress(SSL_accept(tls_))) {
        if (!co_await wait(progress)) {
            co_return false;
        }
    }
    if (is_validation(tls_)) {
        shut_down();
        co_return false;
    }
    // We send no session ticket, so nothing of ours acknowledges the client's last flight. A client that uses Nagle's
    // algorithm would hold its request back for the 40 ms of a delayed acknowledgement.
    if (const int on = 1; SSL_has_pending(tls_) == 0) {
        ::setsockopt(socket_.get(), IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
    }
    co_return true;
}

Stream::Progress Stream::try_read(std::string& buffer) {
    thread_local std::array<char, 16 * 1024> chunk;
    const auto count = tls_ != nullptr ? SSL_read(tls_, chunk.data(), chunk.size())
                                       : static_cast<int>(::recv(socket_.get(), chunk.data(), chunk.size(), 0));
    if (count > 0) {
        buffer.append(chunk.data(), count);
        return Progress::done;
    }
    if (tls_ != nullptr) {
        return tls_progress(count);
    }
    return count < 0 && (errno == EAGAIN || errno == EINTR) ? Progress::wants_read : Progress::ended;
}

Task<bool> Stream::read(std::string& buffer) {
    // Waiting first spares a read that would find nothing, and keeps a busy client from having the loop to itself.
    auto progress = tls_ != nullptr && SSL_has_pending(tls_) == 1 ? try_read(buffer) : Progress::wants_read;
    for (; progress != Progress::done; progress = try_read(buffer)) {
        if (!co_await wait(progress)) {
            co_return false;
        }
    }
    co_return true;
}

Stream::Progress Stream::try_write(std::string_view& bytes) {
    while (!bytes.empty()) {
        const auto count = tls_ != nullptr
                               ? SSL_write(tls_, bytes.data(), static_cast<int>(bytes.size()))
                               : static_cast<int>(::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
        if (count <= 0 && tls_ != nullptr) {
            return tls_progress(count);
        }
        if (count <= 0) {
            return errno == EAGAIN || errno == EINTR ? Progress::wants_write : Progress::ended;
        }
        bytes.remove_prefix(count);
    }
    return Progress::done;
}

Task<bool> Stream::write(std::string_view bytes) {
    for (auto progress = try_write(bytes); progress != Progress::done; progress = try_write(bytes)) {
        if (!co_await wait(progress)) {
            co_return false;
        }
    }
    co_return true;
}

void Stream::hold_output() {
    const int on = 1;
    ::setsockopt(socket_.get(), IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

void Stream::shut_down() {
    if (tls_ != nullptr && SSL_is_init_finished(tls_) == 1 && SSL_shutdown(tls_) < 0) {
        ERR_clear_error();
    }
    SSL_free(std::exchange(tls_, nullptr));
}

Task<void> Stream::linger() {
    shut_down();
    ::shutdown(socket_.get(), SHUT_WR);
    set_deadline(Steady::now() + Seconds(1), Activity::idle);
    for (std::string discarded; co_await read(discarded);) {
        discarded.clear();
    }
}

}  // namespace dka::net
