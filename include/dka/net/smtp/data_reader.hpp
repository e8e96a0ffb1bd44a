#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/quota.hpp"

namespace dka::smtp {

// Collects what follows DATA. It holds its share of the memory until it is destroyed.
class DataReader {
public:
    enum class Outcome { whole, too_large, no_memory };

    DataReader(std::size_t size_limit, QuotaTracker& memory, ClientId client)
        : size_limit_(size_limit), memory_(memory), client_(std::move(client)) {}

    // Takes what it can off `input`, and returns whether the message has ended. Only CRLF.CRLF ends it: a server that
    // also took a bare CR or LF could be handed a second, forged message inside the first.
    bool feed(std::string_view& input);

    std::size_t size() const { return size_; }
    Outcome outcome() const { return outcome_; }
    std::string take_message() { return std::move(message_); }

private:
    void keep(std::string_view bytes);
    void discard(Outcome reason);

    std::size_t size_limit_;
    QuotaTracker& memory_;
    ClientId client_;
    std::vector<QuotaTracker::Claim> blocks_;
    std::size_t size_ = 0;
    bool at_line_start_ = true;
    Outcome outcome_ = Outcome::whole;
    std::string message_;
};

}  // namespace dka::smtp
