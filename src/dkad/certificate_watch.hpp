#pragma once

#include <string>

#include "config.hpp"
#include "dka/base/live.hpp"

namespace dka::dkad {

// Why `next` should not take over from `current`, if there is a reason.
std::optional<std::string> objection_to(const net::TlsIdentity& next, const net::TlsIdentity& current,
                                        const Config& config, Time now);

// Takes up a renewed certificate when its files change, and keeps the old one if the new one is broken.
class CertificateWatch {
public:
    // Call it about once a second.
    void check(const Config& config, Live<net::TlsIdentity>& identity, Time now);

private:
    std::string seen_;
    std::string tried_;
};

}  // namespace dka::dkad
