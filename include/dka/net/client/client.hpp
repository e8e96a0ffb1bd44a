#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/files.hpp"
#include "dka/formats/protocol/record.hpp"
#include "dka/net/fetch/curl.hpp"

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
    // The locator's `log` tags, unchecked.
    std::vector<std::string> log_keys;
};

struct WebAnswer {
    long status = 0;
    std::string body;
    std::optional<Seconds> retry_after;
};

struct Served {
    Record record;
    // The lookup response, byte for byte.
    std::string body;
    // Unchecked; empty unless one was asked for.
    std::string proof;
};

// Discovery (§5.4) and lookup (§7.5). Its calls wait, for a bounded time.
class Client {
public:
    explicit Client(NetworkOptions options) : options_(std::move(options)), resolver_(loop_, options_.dns_servers) {}

    Found<DnsRecords> ask_dns(const std::string& name, net::DnsType type);
    Found<Designation> discover(const Domain& domain);
    // These three try again briefly after a temporary failure. A server may heed letter case all the same.
    Found<Record> fetch(const Domain& host, const RecordName& name, LetterCase letter_case);
    Found<Served> fetch_as_served(const Domain& host, const RecordName& name, LetterCase letter_case);
    Found<Served> fetch_with_proof(const Domain& host, const RecordName& name, LetterCase letter_case);
    // Where the service keeps OpenPGP keys, if it says so. Only dkad does.
    std::optional<Selector> fetch_openpgp_selector(const Domain& host);
    // It gives the members of a payload that the service knows beyond the draft's.
    Found<std::vector<std::string>> fetch_payload_extensions(const Domain& host);
    // One GET over verified HTTPS, with a bearer token if one is given. It follows redirects only within that host.
    Found<WebAnswer> get(const Domain& host, const std::string& target, const std::string& token = "");
    // The same, until the answer is 200, 403 or 404, or some seconds have passed.
    Found<WebAnswer> get_patiently(const Domain& host, const std::string& target, const std::string& token);

    net::Loop& loop() { return loop_; }
    net::Resolver& resolver() { return resolver_; }
    const NetworkOptions& options() const { return options_; }

private:
    template <class Interpret>
    auto ask(const Domain& host, const std::string& target, const std::string& token, int most_attempts,
             Interpret interpret);
    Found<void> prepare_transfer(const Domain& host, const std::string& origin);

    NetworkOptions options_;
    net::Loop loop_{"client"};
    net::Resolver resolver_;
    // It keeps its connection, as an audit makes thousands of requests.
    std::optional<net::Transfer> transfer_;
    std::string transfer_origin_;
};

}  // namespace dka::client
