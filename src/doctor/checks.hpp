#pragma once

#include "dka/client/client.hpp"
#include "dka/doctor/doctor.hpp"
#include "dka/store/log_standing.hpp"

namespace dka::doctor {

using namespace config;

// Nothing if the store cannot be read.
std::optional<store::LogStanding> check_log(Checkup& checkup, const Config& config);
void check_checkpoint(Checkup& checkup, const Config& config, const store::LogHead& head, client::Client& client,
                      Time now);
// `log_key` is what locators should carry, if that is known.
void check_dns(Checkup& checkup, const Config& config, const std::optional<std::string>& log_key,
               client::Client& client);
void check_certificates(Checkup& checkup, const Config& config, Time now);
// For a check that meets a bad certificate.
std::string certificate_fix(const Config& config, std::string without_acme);
void check_greeting(Checkup& checkup, const Config& config, const Options& options, net::Resolver& resolver);
void check_own_policy(Checkup& checkup, const Config& config, const Options& options, net::Resolver& resolver);
void check_way_out(Checkup& checkup, const Config& config, net::Resolver& resolver);
void check_queue(Checkup& checkup, const Config& config, Time now);
void check_zone(Checkup& checkup, const Config& config, Time now);
void check_sandbox(Checkup& checkup, const Config& config);

}  // namespace dka::doctor
