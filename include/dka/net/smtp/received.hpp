#pragma once

#include <functional>
#include <string>
#include <vector>

#include "dka/net/io/ip.hpp"
#include "dka/net/io/loop.hpp"

namespace dka::smtp {

struct Reply {
    int code = 451;
    // RFC 3463
    std::string status = "4.3.0";
    std::string text = "Something went wrong here; try again later";

    // One line of ASCII, whatever the text holds.
    std::string line() const;
    bool is_success() const { return code == 250; }
    bool is_permanent() const { return code >= 500; }
};

// A message as it came out of the SMTP dialogue.
struct Received {
    net::IpAddress client;
    bool used_tls = false;
    // Empty for the null sender.
    std::string sender;
    // The local parts that it is for, in lower case and each once.
    std::vector<std::string> mailboxes;
    std::string message;
    ClientId client_id;
};

// Takes responsibility for a message, or refuses it. It is called on the event loop and answers from any thread.
using Receiver = std::function<void(net::Loop&, Received, std::function<void(Reply)>)>;

}  // namespace dka::smtp
