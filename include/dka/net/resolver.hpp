#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "dka/net/ip.hpp"

namespace dka::net {

enum class DnsType : std::uint16_t {
    a = 1,
    cname = 5,
    ptr = 12,
    mx = 15,
    txt = 16,
    aaaa = 28,
    tlsa = 52,
    openpgpkey = 61
};

struct DnsAnswer {
    enum class Status {
        found,
        // The name exists, without records of this type.
        no_data,
        no_such_name,
        // Nobody answered, or a server failed. It says nothing about the name.
        failed,
    };

    Status status = Status::failed;
    // An address, a host name, a record's data, or the strings of one TXT record joined. MX hosts come in order of
    // preference, and equals in any order.
    std::vector<std::string> values;
    // The server set the AD bit: see Resolver::may_vouch.
    bool authenticated = false;
    std::string error;
    // Where the name's aliases end; empty if it is not an alias.
    std::string canonical_name;

    bool failed() const { return status == Status::failed; }
};

struct HostAddresses {
    // IPv4 first.
    std::vector<IpAddress> addresses;
    // As in DnsAnswer.
    bool authenticated = false;
    std::string canonical_name;
};

// As other programs find them, the hosts file included. It waits.
Result<std::vector<IpAddress>> system_addresses_of(const std::string& host);

// A DNS stub on a thread of its own. It caches nothing.
class Resolver {
public:
    // Without servers, asks the system's.
    explicit Resolver(const std::vector<Endpoint>& servers);
    // Fails the queries that are still open.
    ~Resolver();

    // `done` is called on the resolver's thread, and must not wait there.
    void query(std::string name, DnsType type, std::function<void(DnsAnswer)> done);
    // These wait, for some seconds at most.
    DnsAnswer query(std::string name, DnsType type);
    // These fail only if they found no address and a query failed.
    Result<HostAddresses> find_host(const std::string& host);
    Result<std::vector<IpAddress>> addresses_of(const std::string& host);

    // Whether the AD bit means anything: the servers were named and are on loopback, or they are the system's and
    // resolv.conf says trust-ad.
    bool may_vouch() const;

private:
    class Channel;
    std::unique_ptr<Channel> channel_;
};

}  // namespace dka::net
