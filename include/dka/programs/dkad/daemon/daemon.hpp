#pragma once

#include <list>

#include "dka/base/base/watched_clock.hpp"
#include "dka/core/outbox/outbox.hpp"
#include "dka/core/registration/reminders.hpp"
#include "dka/core/site/page.hpp"
#include "dka/features/acme/renewer.hpp"
#include "dka/features/keylog/service.hpp"
#include "dka/features/zone/publisher.hpp"
#include "dka/net/http/server.hpp"
#include "dka/net/io/listener.hpp"
#include "dka/net/smtp/server.hpp"
#include "dka/programs/dkad/daemon/certificates.hpp"
#include "dka/programs/dkad/daemon/history_upkeep.hpp"
#include "dka/programs/dkad/daemon/openpgp_bridge.hpp"
#include "dka/programs/dkad/daemon/own_policy.hpp"
#include "dka/programs/dkad/state/credentials.hpp"

namespace dka::daemon {

struct Listeners {
    std::vector<net::ListeningSocket> https;
    std::vector<net::ListeningSocket> http;
    std::vector<net::ListeningSocket> smtp;
    std::vector<net::ListeningSocket> metrics;
};

// The running service: every module, wired together. One thread owns it.
class Daemon {
public:
    // `reader` must outlive it.
    Daemon(config::Config config, std::unique_ptr<store::Store> store, requests::Reader& reader,
           const state::Credentials& credentials, Listeners listeners);
    // Finishes the work in hand.
    ~Daemon();

    // Takes up the config file again, or keeps all of the old config and logs why.
    void reload();
    // Call it about once a second. Returns whether every event loop has answered since the last call.
    bool tick();

private:
    Result<void, config::Faults> try_reload();
    std::vector<http::Route> public_routes();
    void start_acme(const state::Credentials& credentials);
    store::Follower::Listener follower_listener();
    void pass_on_news();
    void notice(const RecordName& name);
    void wake_publisher();
    void restart_publisher();
    std::string served_log_key() const;
    void follow_log_key();
    void watch_disk();

    config::Config config_;
    WatchedClock clock_;
    std::unique_ptr<store::Store> store_;
    std::atomic<std::size_t> unanswered_pings_ = 0;
    // DNS and outgoing connections run here. Their users must end first, so it stands before them.
    net::Loop outbound_loop_{"outbound", Urgency::background};
    net::Resolver resolver_;
    bool is_sandboxed_;
    Certificates certificates_;
    std::optional<acme::Renewer> acme_;
    keylog::CheckpointSigner checkpoint_signer_;
    // As the description and the locators have it.
    std::string log_key_;

    Live<outbox::Settings> outbox_settings_;
    Live<intake::Settings> intake_settings_;
    Live<smtp::Settings> smtp_settings_;
    Live<lookup::Settings> lookup_settings_;
    Live<http::Settings> http_settings_;
    Live<site::Files> site_files_;
    Live<OwnPolicy> own_policy_;
    const Live<http::Settings> monitoring_settings_{
        {.connections = {{256, 64}, Limit::metrics_connections}, .idle_time = Seconds(60)}};

    outbox::Outbox outbox_;
    HistoryUpkeep history_upkeep_;
    registration::Reminders reminders_;
    store::Follower follower_{*store_, follower_listener()};
    lookup::Service lookups_;
    openpgp::Indexer indexer_;
    // Other threads wake the publisher, and a reload replaces it.
    std::mutex publisher_mutex_;
    std::unique_ptr<zone::Publisher> publisher_;
    std::unique_ptr<OpenPgpBridge> openpgp_;
    intake::Intake intake_;
    std::unique_ptr<keylog::Service> log_routes_;
    std::optional<zone::Server> zone_server_;
    std::atomic<bool> is_publishing_ = false;
    std::atomic<bool> is_disk_full_ = false;
    Workers store_readers_{"read", 4, Urgency::normal};
    // They are its own, so that no load keeps the metrics from showing it.
    net::FairWorkers metrics_readers_{"metrics", {.overall = 2, .per_client = 2}};
    smtp::Server smtp_;
    http::Server https_;
    http::Server http_;
    http::Server monitoring_;

    // It calls on most of the above, and mail wakes it.
    std::optional<Routine> following_;
    // The first serves mail and monitoring, and the others lookups.
    std::list<net::Loop> loops_;
};

}  // namespace dka::daemon
