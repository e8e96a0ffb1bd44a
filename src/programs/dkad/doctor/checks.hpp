#pragma once

#include "dka/net/client/client.hpp"
#include "dka/programs/dkad/doctor/doctor.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/log_status.hpp"

namespace dka::doctor {

using namespace config;
using namespace state;

// Nothing if the store cannot be read.
std::optional<store::LogStatus> check_log(Checks& checks, const Config& config);
void check_checkpoint(Checks& checks, const Config& config, const store::LogHead& head, client::Client& client,
                      Time now);
// `log_key` is what locators should carry, if that is known.
void check_dns(Checks& checks, const Config& config, const std::optional<std::string>& log_key, client::Client& client);
void check_certificates(Checks& checks, const Config& config, Time now);
// For a check that meets a bad certificate.
std::string certificate_fix(const Config& config, std::string without_acme);
void check_greeting(Checks& checks, const Config& config, const Options& options, net::Resolver& resolver);
void check_own_policy(Checks& checks, const Config& config, const Options& options, net::Resolver& resolver);
void check_way_out(Checks& checks, const Config& config, net::Resolver& resolver);
void check_queue(Checks& checks, const Config& config, Time now);
// It looks for keys of domains that are not served, and of role addresses.
void check_keys(Checks& checks, const Config& config);
void check_zone(Checks& checks, const Config& config, Time now);
void check_sandbox(Checks& checks, const Config& config);

}  // namespace dka::doctor
