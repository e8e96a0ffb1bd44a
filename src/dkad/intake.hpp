#pragma once

#include <functional>
#include <memory>

#include "dka/base/live.hpp"
#include "dka/net/resolver.hpp"
#include "dka/registration/registrar.hpp"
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
    // An optional module with a mailbox of its own, and a say in mail for register@. Its calls may wait.
    struct Bridge {
        std::string local_part;
        std::function<Result<registration::Case, registration::Verdict>(const registration::Arrival&,
                                                                        const registration::Policy&)>
            screen;
        std::function<registration::Case(registration::Request)> review;
    };

    struct Listener {
        // There may be a letter to send.
        std::function<void()> on_queued;
        // Called before the 250.
        std::function<void(const RecordName&)> on_change;
    };
    Intake(store::Store& store, net::Resolver& resolver, const Live<IntakeSettings>& settings, const Clock& clock,
           Listener listener, std::optional<Bridge> bridge);

    // Fits smtp::Receiver.
    void receive(smtp::Received received, std::function<void(smtp::Reply)> reply);

private:
    struct Mail;
    using SharedMail = std::shared_ptr<Mail>;
    using Step = void (Intake::*)(const SharedMail&);

    void run_on(Workers& workers, Step step, const SharedMail& mail);
    Result<registration::Case, registration::Verdict> read(const Mail& mail) const;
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
    std::optional<Bridge> bridge_;
    Workers postmaster_{"postmaster", 1};
    // A small mail can keep it busy for seconds, which must not hold up register@.
    Workers bridge_reader_{"bridge", 1};
    // Few, because each may hold several copies of a large message.
    Workers readers_{"mail", 3};
};

}  // namespace dka::dkad
