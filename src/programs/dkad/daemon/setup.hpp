#pragma once

#include "dka/core/intake/intake.hpp"
#include "dka/core/lookup/service.hpp"
#include "dka/core/outbox/outbox.hpp"
#include "dka/core/site/page.hpp"
#include "dka/net/http/server.hpp"
#include "dka/net/smtp/settings.hpp"
#include "dka/programs/dkad/state/credentials.hpp"

// Turns the config into what each module asks for.
namespace dka::daemon {

using namespace config;
using namespace state;

outbox::Settings outbox_settings(const Config& config, const Credentials& credentials, net::Resolver& resolver,
                                 store::Store& store);
http::Settings http_settings(const Config& config);
smtp::Settings smtp_settings(const Config& config);
lookup::Settings lookup_settings(const Config& config, std::string_view log_key);
keylog::Witnessing witnessing(const Config& config, const Credentials& credentials, net::Resolver& resolver);
intake::Settings intake_settings(const Config& config);
site::Files site_files(const Config& config);

}  // namespace dka::daemon
