#pragma once

#include "dka/base/files.hpp"
#include "message.hpp"

namespace dka::zone {

// Signed exchanges with one server over TCP. A server that cannot be reached makes calls throw.
class Channel {
public:
    explicit Channel(const net::Endpoint& server) : server_(server) {}

    // The error says why the answer cannot be believed.
    Result<Reply> exchange(const Query& query, const TsigKey& key);
    void hang_up() { socket_ = Descriptor(); }

private:
    Result<std::string> round_trip(std::string_view wire);
    Result<void> wait(short event, Steady::time_point deadline);
    Result<std::string> read(std::size_t size, Steady::time_point deadline);

    net::Endpoint server_;
    Descriptor socket_;
};

}  // namespace dka::zone
