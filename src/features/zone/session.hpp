#pragma once

#include "tkey.hpp"

namespace dka::zone {

// Exchanges under the right key: the configured one, or one that TKEY has agreed and renews.
class Session {
public:
    Session(net::Loop& loop, Server server) : server_(std::move(server)), channel_(loop, server_.address) {}
    Session(const Session&) = delete;
    // Deletes the agreed key at the server.
    ~Session();

    Result<Reply> exchange(const Query& query);
    // For when there is nothing to send: closes the connection, and renews a key that is near its end.
    void rest();

    const Server& server() const { return server_; }

private:
    Result<TsigKey> current_key();

    Server server_;
    Channel channel_;
    // The key table has one live entry: the old key is deleted as soon as the new one is agreed.
    std::optional<AgreedKey> agreed_;
    Time renew_at_;
    bool has_fallen_back_ = false;
};

}  // namespace dka::zone
