#pragma once

#include "dka/net/tls/stream.hpp"
#include "message.hpp"

namespace dka::zone {

// Signed exchanges with one server over TCP. Its calls block, and throw if the server cannot be reached.
class Channel {
public:
    Channel(net::Loop& loop, net::Endpoint server) : loop_(loop), server_(std::move(server)) {}

    // The error says why the answer cannot be believed.
    Result<Reply> exchange(const Query& query, const TsigKey& key);
    void hang_up() { connection_.reset(); }

private:
    net::Task<Result<std::string>> round_trip(std::string_view wire);

    net::Loop& loop_;
    net::Endpoint server_;
    std::optional<net::Stream> connection_;
};

}  // namespace dka::zone
