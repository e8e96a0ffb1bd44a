#include "dka/net/smtp/received.hpp"

#include "dka/base/base/unicode.hpp"

namespace dka::smtp {

std::string Reply::line() const {
    // RFC 5321 4.5.3.1.5 allows 512 bytes in all.
    return fmt::format("{} {} {}\r\n", code, status, printable_ascii(text, 490));
}

}  // namespace dka::smtp
