#pragma once

#include <functional>

#include "dka/formats/protocol/domain.hpp"
#include "dka/net/http/message.hpp"

namespace dka::openpgp {

// What the directory and the key server share with lookups.
struct Gate {
    std::function<bool(const Domain&)> is_served;
    // Gives the response for a request that must not go ahead, and else null.
    std::function<http::SharedResponse(const http::Request&)> refusal;
};

}  // namespace dka::openpgp
