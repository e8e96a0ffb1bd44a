#include "resolv_conf.hpp"

#include "dka/base/base/files.hpp"
#include "dka/base/base/text.hpp"

namespace dka::net {
namespace {

// Gives what follows the keyword on each of its lines, without any comment.
std::vector<std::string> values_of(std::string_view text, std::string_view keyword) {
    std::vector<std::string> values;
    while (!text.empty()) {
        const std::string line = replace_all(take_line(text), "\t", " ");
        std::string_view words = std::string_view(line).substr(0, line.find_first_of("#;"));
        if (take_until(words, ' ') == keyword) {
            values.emplace_back(trim(words));
        }
    }
    return values;
}

}  // namespace

ResolvConf ResolvConf::read() {
    return {read_file("/etc/resolv.conf", 64 * 1024).value_or("")};
}

bool ResolvConf::trusts_ad() const {
    return contains(fmt::format(" {} ", join(values_of(text, "options"), " ")), " trust-ad ");
}

std::vector<IpAddress> ResolvConf::name_servers() const {
    std::vector<IpAddress> addresses;
    for (const std::string& value : values_of(text, "nameserver")) {
        if (const auto address = parse_ip(value)) {
            addresses.push_back(*address);
        }
    }
    return addresses;
}

}  // namespace dka::net
