#pragma once

#include <functional>
#include <memory>

#include "dka/base/live.hpp"
#include "dka/net/resolver.hpp"
#include "dka/registration/policy.hpp"
#include "dka/registration/verdict.hpp"
#include "postmaster.hpp"

namespace dka::dkad {

constexpr std::string_view registration_local_part = "register";

struct IntakeSettings {
    registration::Policy policy;
    std::vector<net::Network> forwarders;
    PostmasterSettings postmaster;
};

// Carries each received mail from thread to thread: reading, DKIM keys, verifying, the store, the SMTP reply. No thread
// waits on DNS or the disk meanwhile.
class Intake {
public:
    struct Listener {
        // There may be a letter to send.
        std::function<void()> on_queued;
        // Called before the 250.
        std::function<void(const RecordName&)> on_change;
    };
    Intake(store::Store& store, net::Resolver& resolver, const Live<IntakeSettings>& settings, const Clock& clock,
           Listener listener);

    // Fits smtp::Receiver.
    void receive(smtp::Received received, std::function<void(smtp::Reply)> reply);

private:
    struct Mail;
    using SharedMail = std::shared_ptr<Mail>;
    using Step = void (Intake::*)(const SharedMail&);

    void run_on(Workers& workers, Step step, const SharedMail& mail);
    void screen(const SharedMail& mail);
    void fetch_keys(const SharedMail& mail);
    void decide(const SharedMail& mail);
    void conclude(const SharedMail& mail);
    void hand_to_postmaster(const SharedMail& mail);

    store::Store& store_;
    net::Resolver& resolver_;
    const Live<IntakeSettings>& settings_;
    const Clock& clock_;
    Listener listener_;
    Workers postmaster_{"postmaster", 1};
    // Few, because each may hold several copies of a large message.
    Workers readers_{"mail", 3};
};

}  // namespace dka::dkad
