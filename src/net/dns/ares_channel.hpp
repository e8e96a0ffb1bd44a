#pragma once

#include <map>

#include <boost/asio/posix/basic_stream_descriptor.hpp>

#include "ares_calls.hpp"
#include "dka/base/base/owned.hpp"

namespace dka::net {

// c-ares, with its sockets and its timeouts watched by Asio. Once it is made, only the loop's thread may touch it.
class AresChannel : public std::enable_shared_from_this<AresChannel> {
public:
    AresChannel(const Executor& executor, const std::vector<Endpoint>& servers);
    AresChannel(const AresChannel&) = delete;
    ~AresChannel();

    void send(ares::Query query);

private:
    using Watcher = boost::asio::posix::basic_stream_descriptor<Executor>;
    struct Interest {
        bool is_wanted = false;
        bool is_awaited = false;
    };
    struct WatchedSocket {
        Watcher watcher;
        Interest reading;
        Interest writing;
    };

    void note_interest(ares_socket_t socket, bool wants_reading, bool wants_writing);
    void process(ares_socket_t readable, ares_socket_t writable);
    void wait_for_events();
    void wait_for(const std::shared_ptr<WatchedSocket>& socket, Watcher::wait_type event);

    Timer timer_;
    std::map<ares_socket_t, std::shared_ptr<WatchedSocket>> sockets_;
    Owned<ares_channeldata, ares_destroy> channel_;
};

}  // namespace dka::net
