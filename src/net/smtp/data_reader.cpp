#include "dka/net/smtp/data_reader.hpp"

#include <utility>

#include "dka/base/base/text.hpp"

namespace dka::smtp {

namespace {

// A message's first block is free, so large messages cannot crowd out a small one.
constexpr std::size_t memory_block_size = 64 * 1024;

// A share has room for at least one message of the largest size.
Quota memory_quota(std::size_t size_limit) {
    return {Shares::in_eighths(8 * std::max<std::size_t>(size_limit, 4 * 1024 * 1024)), Limit::message_memory};
}

}  // namespace

bool DataReader::feed(std::string_view& input) {
    constexpr std::string_view end_mark = ".\r\n";
    while (!input.empty()) {
        if (at_line_start_) {
            if (take_prefix(input, end_mark)) {
                return true;
            }
            if (end_mark.starts_with(input)) {
                return false;
            }
            // RFC 5321 4.5.2: the sender doubled this dot.
            take_prefix(input, ".");
        }
        const auto line_end = input.find("\r\n");
        at_line_start_ = line_end != std::string_view::npos;
        // A final CR stays unread until the next byte shows whether it ends a line.
        const std::size_t length = at_line_start_ ? line_end + 2 : input.size() - (input.ends_with('\r') ? 1 : 0);
        keep(input.substr(0, length));
        input.remove_prefix(length);
        if (!at_line_start_) {
            break;
        }
    }
    return false;
}

void DataReader::keep(std::string_view bytes) {
    size_ += bytes.size();
    if (size_ > size_limit_) {
        discard(Outcome::too_large);
    }
    while (outcome_ == Outcome::whole && size_ > (blocks_.size() + 1) * memory_block_size) {
        if (auto block = memory_.claim(memory_quota(size_limit_), client_, memory_block_size)) {
            blocks_.push_back(std::move(block));
        } else {
            discard(Outcome::no_memory);
        }
    }
    if (outcome_ == Outcome::whole) {
        message_ += bytes;
    }
}

void DataReader::discard(Outcome reason) {
    outcome_ = reason;
    std::string().swap(message_);
    blocks_.clear();
}

}  // namespace dka::smtp
