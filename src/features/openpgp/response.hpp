#pragma once

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/net/http/message.hpp"

namespace dka::openpgp {

inline http::SharedResponse respond(int status, std::string_view type, std::string_view body) {
    const bool is_found = status == 200;
    return std::make_shared<const http::Response>(
        http::Response(status,
                       {{"Content-Type", type},
                        {"Access-Control-Allow-Origin", "*"},
                        {"X-Content-Type-Options", "nosniff"},
                        {"Cache-Control", is_found ? "max-age=300" : "max-age=30"}},
                       body, is_found ? hex_encode(crypto::sha256(body).substr(0, 12)) : ""));
}

}  // namespace dka::openpgp
