#pragma once

#include "config.hpp"
#include "dka/http/server.hpp"
#include "dka/lookup/service.hpp"
#include "dka/outbox/outbox.hpp"
#include "dka/site/page.hpp"
#include "dka/smtp/settings.hpp"
#include "intake.hpp"

// Turns the config into what each module asks for.
namespace dka::dkad {

// What the files that the config names hold.
struct Materials {
    net::TlsIdentity identity;
    mail::dkim::Signer signer;
    outbox::Relay relay;
    std::optional<zone::Server> zone_server;
};

Result<Materials, Faults> load_materials(const Config& config);
Result<outbox::Relay> load_relay(const Config& config);
std::unique_ptr<outbox::Transport> transport_for(const Config& config, outbox::Relay relay, net::Resolver& resolver);

outbox::Settings outbox_settings(const Config& config, const Materials& materials, net::Resolver& resolver);
http::Settings http_settings(const Config& config);
smtp::Settings smtp_settings(const Config& config);
lookup::Settings lookup_settings(const Config& config);
IntakeSettings intake_settings(const Config& config);
site::Files site_files(const Config& config);

}  // namespace dka::dkad
