#pragma once

#include <functional>
#include <memory>

#include "dka/base/base/live.hpp"
#include "dka/core/intake/postmaster.hpp"
#include "dka/core/registration/registrar.hpp"
#include "dka/net/dns/resolver.hpp"
#include "dka/net/io/fair_pool.hpp"
#include "dka/reader/requests/reader.hpp"

namespace dka::intake {

constexpr std::string_view registration_local_part = "register";

struct Settings {
    registration::Policy policy;
    std::vector<net::Network> forwarders;
    PostmasterSettings postmaster;
};

// Takes each received mail from the SMTP server to its reply.
class Intake {
public:
    // An optional module with a mailbox of its own, and a say in valid payloads for register@. Its calls may wait.
    struct Bridge {
        std::string local_part;
        std::function<Result<registration::Case, registration::Verdict>(const registration::Arrival&,
                                                                        const registration::Policy&)>
            screen;
        // The request has been through `look_ahead`.
        std::function<registration::Case(registration::Request)> review;
    };

    struct Listener {
        // There may be a letter to send.
        std::function<void()> on_queued;
        // Called before the 250.
        std::function<void(const RecordName&)> on_change;
    };
    Intake(store::Store& store, requests::Reader& reader, net::Resolver& resolver, const Live<Settings>& settings,
           const Clock& clock, Listener listener, std::optional<Bridge> bridge);

    // Fits smtp::Receiver. All mail must come on one loop.
    void receive(net::Loop& loop, smtp::Received received, std::function<void(smtp::Reply)> reply);

private:
    class Mail;

    store::Store& store_;
    requests::Reader& reader_;
    net::Resolver& resolver_;
    const Live<Settings>& settings_;
    const Clock& clock_;
    Listener listener_;
    std::optional<Bridge> bridge_;
    net::FairWorkers postmaster_pool_{"postmaster", {.overall = 1, .per_client = 1}};
    // A small mail can keep these busy for seconds, which must not hold up register@.
    net::FairWorkers bridge_pool_{"bridge", {.overall = 2, .per_client = 1}};
    // It is small, because each job may hold several copies of a large message.
    net::FairWorkers mail_pool_{"mail", {.overall = 8, .per_client = 3}};
};

}  // namespace dka::intake
