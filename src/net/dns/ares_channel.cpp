#include "ares_channel.hpp"

#include "dka/base/base/text.hpp"

namespace dka::net {

AresChannel::AresChannel(const Executor& executor, const std::vector<Endpoint>& servers) : timer_(executor) {
    auto [options, chosen] = ares::settings();
    options.sock_state_cb_data = this;
    options.sock_state_cb = [](void* self, ares_socket_t socket, int readable, int writable) {
        static_cast<AresChannel*>(self)->note_interest(socket, readable != 0, writable != 0);
    };
    ares_channel channel = nullptr;
    int status = ares_init_options(&channel, &options, chosen | ARES_OPT_SOCK_STATE_CB);
    channel_.reset(channel);
    if (status == ARES_SUCCESS && !servers.empty()) {
        std::vector<std::string> names;
        std::ranges::transform(servers, std::back_inserter(names), to_string);
        status = ares_set_servers_ports_csv(channel, join(names, ",").c_str());
    }
    if (status != ARES_SUCCESS) {
        throw Failure("cannot set up DNS: {}", ares_strerror(status));
    }
}

// c-ares reports each socket as it closes it, so it must go before the list of them.
AresChannel::~AresChannel() {
    channel_.reset();
}

void AresChannel::send(ares::Query query) {
    ares::send(channel_.get(), std::move(query));
    wait_for_events();
}

void AresChannel::note_interest(ares_socket_t socket, bool wants_reading, bool wants_writing) {
    auto known = sockets_.find(socket);
    if (!wants_reading && !wants_writing) {
        // c-ares closes the socket itself.
        if (known != sockets_.end()) {
            known->second->watcher.release();
            sockets_.erase(known);
        }
        return;
    }
    if (known == sockets_.end()) {
        Watcher watcher(timer_.get_executor());
        ErrorCode error;
        watcher.assign(socket, error);
        // No exception may pass through c-ares. The queries on a socket that is not watched time out.
        if (error) {
            return;
        }
        known = sockets_.emplace(socket, std::make_shared<WatchedSocket>(WatchedSocket{std::move(watcher)})).first;
    }
    known->second->reading.is_wanted = wants_reading;
    known->second->writing.is_wanted = wants_writing;
}

void AresChannel::process(ares_socket_t readable, ares_socket_t writable) {
    ares_process_fd(channel_.get(), readable, writable);
    wait_for_events();
}

void AresChannel::wait_for_events() {
    for (const auto& [number, socket] : sockets_) {
        wait_for(socket, Watcher::wait_read);
        wait_for(socket, Watcher::wait_write);
    }
    timeval space{};
    const timeval* timeout = ares_timeout(channel_.get(), nullptr, &space);
    if (timeout == nullptr) {
        timer_.cancel();
        return;
    }
    timer_.expires_after(Seconds(timeout->tv_sec) + std::chrono::microseconds(timeout->tv_usec + 1000));
    timer_.async_wait([weak = weak_from_this()](const ErrorCode& cancelled) {
        if (const auto self = weak.lock(); self && !cancelled) {
            self->process(ARES_SOCKET_BAD, ARES_SOCKET_BAD);
        }
    });
}

void AresChannel::wait_for(const std::shared_ptr<WatchedSocket>& socket, Watcher::wait_type event) {
    const bool is_reading = event == Watcher::wait_read;
    Interest& interest = is_reading ? socket->reading : socket->writing;
    if (!interest.is_wanted || std::exchange(interest.is_awaited, true)) {
        return;
    }
    socket->watcher.async_wait(event, [weak = weak_from_this(), socket, is_reading, &interest](const ErrorCode&) {
        interest.is_awaited = false;
        if (const auto self = weak.lock(); self && socket->watcher.is_open()) {
            const ares_socket_t ready = socket->watcher.native_handle();
            self->process(is_reading ? ready : ARES_SOCKET_BAD, is_reading ? ARES_SOCKET_BAD : ready);
        }
    });
}

}  // namespace dka::net
