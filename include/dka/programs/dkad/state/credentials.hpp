#pragma once

#include "dka/features/zone/owned_names.hpp"
#include "dka/formats/message/dkim.hpp"
#include "dka/programs/dkad/config/config.hpp"

namespace dka::state {

using config::Config;
using config::Faults;

struct OutboundCredentials {
    net::Authorities authorities;
    std::string password;
};

// What the files that the config names hold.
struct Credentials {
    net::TlsIdentity identity;
    std::optional<acme::Settings> acme;
    message::dkim::Signer signer;
    OutboundCredentials outbound;
    std::optional<zone::Server> zone_server;
    net::Authorities witness_authorities;
};

// With `warnings`, the lack of what `dkad init` has yet to create goes there, so the faults may be none.
Result<Credentials, Faults> load_credentials(const Config& config, std::vector<std::string>* warnings = nullptr);

Result<OutboundCredentials> load_outbound(const Config& config);
// Nothing unless the config names a server.
Result<std::optional<zone::Server>> load_zone_server(const Config& config);

// For the daemon and the commands alike.
std::unique_ptr<delivery::Transport> transport_for(const Config& config, const OutboundCredentials& credentials,
                                                   net::Resolver& resolver, delivery::PolicyCache policies);
// `store` must outlive it.
delivery::PolicyCache policy_cache_in(store::Store& store);
// The key that locators carry: empty unless the log is served.
std::string log_key_in(store::Store& store, const Config& config);
zone::OwnedNames owned_names_for(const Config& config, std::string log_key);

}  // namespace dka::state
