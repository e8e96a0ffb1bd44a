#pragma once

#include "dka/config/config.hpp"
#include "dka/mail/dkim.hpp"
#include "dka/zone/ledger.hpp"

namespace dka::config {

struct OutboundMaterials {
    net::Authorities authorities;
    std::string password;
};

// What the files that the config names hold.
struct Materials {
    net::TlsIdentity identity;
    std::optional<acme::Settings> acme;
    mail::dkim::Signer signer;
    OutboundMaterials outbound;
    std::optional<zone::Server> zone_server;
    net::Authorities witness_authorities;
};

// With `warnings`, the lack of what `dkad init` has yet to create goes there, so the faults may be none.
Result<Materials, Faults> load_materials(const Config& config, std::vector<std::string>* warnings = nullptr);

Result<OutboundMaterials> load_outbound(const Config& config);
// Nothing unless the config names a server.
Result<std::optional<zone::Server>> load_zone_server(const Config& config);

// For the daemon and the commands alike.
std::unique_ptr<transport::Transport> transport_for(const Config& config, const OutboundMaterials& materials,
                                                    net::Resolver& resolver, transport::PolicyCache policies);
// `store` must outlive it.
transport::PolicyCache policy_cache_in(store::Store& store);
// The key that locators carry: empty unless the log is served.
std::string log_key_in(store::Store& store, const Config& config);
zone::Ledger ledger_for(const Config& config, std::string log_key);

}  // namespace dka::config
