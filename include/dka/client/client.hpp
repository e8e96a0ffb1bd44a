#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/base/files.hpp"
#include "dka/net/resolver.hpp"
#include "dka/protocol/record.hpp"

namespace dka::client {

struct NetworkOptions {
    // Empty for the system's.
    std::vector<net::Endpoint> dns_servers;
    Path ca_file;
    // Connect here, but still verify the designated name.
    std::optional<net::Endpoint> connect_to;
    std::uint16_t https_port = 443;
    bool needs_dnssec = false;
};

struct Problem {
    enum class Kind {
        // The framework's definite answer that there is no key.
        not_found,
        // Someone has to mend something; trying again will not help.
        misconfigured,
        temporary,
    };
    Kind kind;
    std::string message;
};

template <class T>
using Found = Result<T, Problem>;

template <class... Args>
tl::unexpected<Problem> problem(Problem::Kind kind, fmt::format_string<Args...> format, Args&&... args) {
    return tl::unexpected(Problem{kind, fmt::format(format, std::forward<Args>(args)...)});
}

enum class Dnssec {
    secure,
    not_vouched,
    // The resolver set the AD bit, but anyone on the path to it could have.
    resolver_not_trusted,
};

std::string_view describe(Dnssec dnssec);

struct DnsRecords {
    // Empty if there are none.
    std::vector<std::string> values;
    Dnssec dnssec;
};

struct Designation {
    Domain host;
    Dnssec dnssec;
};

struct WebAnswer {
    long status = 0;
    std::string body;
    std::optional<Seconds> retry_after;
};

// Discovery (§5.4) and lookup (§7.5). Its calls wait, for a bounded time.
class Client {
public:
    explicit Client(NetworkOptions options) : options_(std::move(options)), resolver_(options_.dns_servers) {}

    Found<DnsRecords> ask_dns(const std::string& name, net::DnsType type);
    Found<Designation> discover(const Domain& domain);
    // Tries again briefly after a temporary failure.
    Found<Record> fetch(const Domain& host, const RecordName& name);
    // One GET over verified HTTPS. It follows redirects only within that host.
    Found<WebAnswer> get(const Domain& host, const std::string& target);

    net::Resolver& resolver() { return resolver_; }
    const NetworkOptions& options() const { return options_; }

private:
    NetworkOptions options_;
    net::Resolver resolver_;
};

}  // namespace dka::client
