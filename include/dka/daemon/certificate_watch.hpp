#pragma once

#include <string>

#include "dka/base/live.hpp"
#include "dka/config/config.hpp"

namespace dka::daemon {

// Why `next` should not take over from `current`, if there is a reason.
std::optional<std::string> objection_to(const net::TlsIdentity& next, const net::TlsIdentity& current,
                                        const config::Config& config, Time now);

// Takes up a renewed certificate when its files change, and keeps the old one if the new one is broken.
class CertificateWatch {
public:
    // Call it about once a second.
    void check(const config::Config& config, Live<net::TlsIdentity>& identity, Time now);

private:
    std::string seen_;
    std::string tried_;
};

}  // namespace dka::daemon
