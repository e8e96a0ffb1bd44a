#include "local_resolver.hpp"

#include <unistd.h>

#include "dka/base/base/files.hpp"
#include "dka/base/base/text.hpp"

namespace dka::doctor {
namespace {

bool is_name_of_this_machine(const std::string& host) {
    std::array<char, 256> own{};
    ::gethostname(own.data(), own.size() - 1);
    const std::string hosts = to_lower(read_file("/etc/hosts", 16 * 1024 * 1024).value_or(""));
    for (std::string_view rest = hosts; !rest.empty();) {
        std::string_view line = take_line(rest);
        if (contains(replace_all(take_until(line, '#'), "\t", " ") + ' ', ' ' + host + ' ')) {
            return true;
        }
    }
    return equals_nocase(own.data(), host);
}

}  // namespace

bool is_systemd_resolved(const net::Resolver& resolver) {
    return std::ranges::any_of(resolver.name_servers(), [](const net::IpAddress& server) {
        return is_among(server.to_string(), std::array{"127.0.0.53", "127.0.0.54"});
    });
}

bool is_answered_locally(net::Resolver& resolver, const std::string& host) {
    // Debian's installer gives the machine's name the first, and systemd falls back on the second.
    const std::vector<std::string> addresses = resolver.query(host, net::DnsType::a).values;
    if (is_among("127.0.1.1", addresses) || is_among("127.0.0.2", addresses)) {
        return true;
    }
    const auto lacks = [&](net::DnsType type) { return resolver.query(host, type).values.empty(); };
    return is_systemd_resolved(resolver) && is_name_of_this_machine(host) && lacks(net::DnsType::mx) &&
           lacks(net::DnsType::txt);
}

}  // namespace dka::doctor
