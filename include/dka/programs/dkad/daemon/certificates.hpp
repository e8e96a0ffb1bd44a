#pragma once

#include <mutex>
#include <string>

#include "dka/base/base/live.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/programs/dkad/config/config.hpp"

namespace dka::daemon {

// What the servers show: the certificates from the config's files, and before them those from ACME. Any thread may
// call it.
class Certificates {
public:
    Certificates(const config::Config& config, net::TlsIdentity from_files, const Clock& clock);

    const Live<net::TlsIdentity>& served() const { return served_; }
    // Prometheus gauges.
    std::string gauges() const;

    // Why these should not take over from the files that are in use, if there is a reason.
    std::optional<std::string> objection_to(const net::TlsIdentity& from_files, const config::Config& config) const;
    void take_up(const config::Config& config, net::TlsIdentity from_files);
    void take_up(const acme::SharedState& shared);
    // Takes up files that have changed, unless they are broken. Call it about once a second, from one thread.
    void check_files(const config::Config& config);

private:
    struct Issued {
        std::string chain;
        net::ServerCertificate certificate;
    };

    void compose();

    const Clock& clock_;
    std::string hostname_;
    Live<net::TlsIdentity> served_{net::TlsIdentity()};
    std::string files_seen_;
    std::string files_tried_;

    mutable std::mutex mutex_;
    net::TlsOptions options_;
    net::TlsIdentity from_files_;
    acme::SharedState shared_;
    std::map<std::string, Issued> issued_;
};

}  // namespace dka::daemon
