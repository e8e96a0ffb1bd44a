#pragma once

#include <atomic>
#include <cstddef>
#include <string>
#include <string_view>

namespace dka::smtp {

// The memory that large messages share. A small message needs none of it, so large ones cannot crowd it out.
class MessageMemory {
public:
    static constexpr std::size_t free_size = 64 * 1024;

    explicit MessageMemory(std::size_t bytes) : left_(bytes) {}

    bool take(std::size_t bytes);
    void give_back(std::size_t bytes) { left_ += bytes; }

private:
    std::atomic<std::size_t> left_;
};

// Collects what follows DATA. It holds its share of the memory until it is destroyed.
class DataReader {
public:
    enum class Outcome { whole, too_large, no_memory };

    DataReader(std::size_t size_limit, MessageMemory& memory) : size_limit_(size_limit), memory_(memory) {}
    DataReader(const DataReader&) = delete;
    ~DataReader() { memory_.give_back(borrowed_); }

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
    MessageMemory& memory_;
    std::size_t borrowed_ = 0;
    std::size_t size_ = 0;
    bool at_line_start_ = true;
    Outcome outcome_ = Outcome::whole;
    std::string message_;
};

}  // namespace dka::smtp
