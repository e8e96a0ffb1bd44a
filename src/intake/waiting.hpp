#pragma once

#include "dka/intake/lanes.hpp"
#include "dka/net/resolver.hpp"
#include "dka/net/stream.hpp"
#include "dka/store/store.hpp"

// How a coroutine on the event loop waits for other threads. Their exceptions come back with it.
namespace dka::intake {

net::Task<void> run_in(Lanes& lanes, std::uint64_t client, net::Loop& loop, const std::function<void()>& work);

// The answers are in the order of the names.
net::Task<std::vector<net::DnsAnswer>> fetch_txt(net::Resolver& resolver, net::Loop& loop,
                                                 const std::vector<std::string>& names);

// Goes on once the change would survive a power cut.
net::Task<void> write_to(store::Store& store, net::Loop& loop, const store::Store::Work& work);

}  // namespace dka::intake
