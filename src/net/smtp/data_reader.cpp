#include "dka/net/smtp/data_reader.hpp"

#include <utility>

#include "dka/base/base/text.hpp"

namespace dka::smtp {

bool MessageMemory::take(std::size_t bytes) {
    std::size_t left = left_.load();
    while (left >= bytes && !left_.compare_exchange_weak(left, left - bytes)) {
    }
    return left >= bytes;
}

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
    while (outcome_ == Outcome::whole && size_ > MessageMemory::free_size + borrowed_) {
        if (memory_.take(MessageMemory::free_size)) {
            borrowed_ += MessageMemory::free_size;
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
    memory_.give_back(std::exchange(borrowed_, 0));
}

}  // namespace dka::smtp
