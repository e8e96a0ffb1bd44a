#include "dka/net/io/proxy_protocol.hpp"

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/text.hpp"

namespace dka::net {
namespace {

using namespace std::string_view_literals;
using Status = ProxyHeader::Status;

constexpr auto text_signature = "PROXY "sv;
constexpr auto binary_signature = "\r\n\r\n\0\r\nQUIT\n"sv;

ProxyHeader read_text_header(std::string_view input) {
    constexpr std::size_t longest = 107;
    const auto end = input.substr(0, longest).find("\r\n");
    if (end == std::string_view::npos) {
        return {input.size() < longest ? Status::incomplete : Status::invalid};
    }
    std::string_view words = input.substr(0, end).substr(text_signature.size());
    const std::string_view protocol = take_until(words, ' ');
    if (protocol == "UNKNOWN") {
        return {Status::complete, end + 2};
    }
    const auto client = parse_ip(take_until(words, ' '));
    const bool is_valid = (protocol == "TCP4" || protocol == "TCP6") && client && parse_ip(take_until(words, ' ')) &&
                          parse_number(take_until(words, ' ')) && parse_number(words);
    return {is_valid ? Status::complete : Status::invalid, end + 2, client};
}

ProxyHeader read_binary_header(std::string_view input) {
    constexpr std::size_t fixed = 16;
    constexpr std::size_t longest = 4096;
    if (input.size() < fixed) {
        return {Status::incomplete};
    }
    const bool is_local = input[12] == 0x20;
    const std::size_t address_size = input[13] == 0x11 ? 4 : input[13] == 0x21 ? 16 : 0;
    const std::size_t length = fixed + from_big_endian(input.substr(14, 2));
    if ((!is_local && (input[12] != 0x21 || length < fixed + 2 * address_size)) || length > longest) {
        return {Status::invalid};
    }
    if (input.size() < length) {
        return {Status::incomplete};
    }
    if (is_local || address_size == 0) {
        return {Status::complete, length};
    }
    return {Status::complete, length, ip_from_bytes(input.substr(fixed, address_size))};
}

}  // namespace

ProxyHeader read_proxy_header(std::string_view input) {
    if (input.starts_with(text_signature)) {
        return read_text_header(input);
    }
    if (input.starts_with(binary_signature)) {
        return read_binary_header(input);
    }
    return {text_signature.starts_with(input) || binary_signature.starts_with(input) ? Status::incomplete
                                                                                     : Status::invalid};
}

}  // namespace dka::net
