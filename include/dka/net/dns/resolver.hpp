#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "dka/net/io/ip.hpp"
#include "dka/net/io/loop.hpp"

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

// Finds them as other programs do, the hosts file included.
Task<Result<std::vector<IpAddress>>> system_addresses_of(std::string host);

// A DNS stub on a loop, which must outlive it. It caches nothing, and each query ends within some seconds.
class Resolver {
public:
    // Without servers, it asks the system's, and follows /etc/resolv.conf when that changes.
    Resolver(Loop& loop, const std::vector<Endpoint>& servers);
    // Fails the queries that are still open.
    ~Resolver();

    // A coroutine on any loop may await these. The answers are in the order of the names.
    Task<std::vector<DnsAnswer>> async_query_all(std::vector<std::string> names, DnsType type);
    Task<DnsAnswer> async_query(std::string name, DnsType type);
    // It fails only if it found no address and a query failed.
    Task<Result<HostAddresses>> async_find_host(std::string host);

    // These two block, so they are not for a loop's thread.
    DnsAnswer query(std::string name, DnsType type);
    Result<std::vector<IpAddress>> addresses_of(std::string host);

    Loop& loop() const { return loop_; }
    // Whether the AD bit means anything: the servers were named and are on loopback, or they are the system's and
    // resolv.conf says trust-ad.
    bool may_vouch() const;
    std::vector<IpAddress> name_servers() const;

private:
    class Source;

    Loop& loop_;
    std::shared_ptr<Source> source_;
};

}  // namespace dka::net
