#include "dka/programs/dkad/daemon/daemon.hpp"

#include <algorithm>

#include <unistd.h>

#include "dka/core/registration/audit.hpp"
#include "monitoring.hpp"
#include "setup.hpp"

namespace dka::daemon {
namespace {

std::string node_name(const Config& config) {
    std::array<char, 256> machine{};
    ::gethostname(machine.data(), machine.size() - 1);
    return fmt::format("{}:{}", machine.data(), config.state_dir.string());
}

bool prove_sandbox(requests::Reader& reader, sandbox::IfUnconfined if_unconfined) {
    const Result<void> confinement = reader.prove();
    if (confinement) {
        log::info("mail is read in a sandbox");
    } else if (if_unconfined == sandbox::IfUnconfined::run) {
        log::warning("mail is read without a system-call filter: {}", confinement.error());
    } else {
        log::error("mail is deferred, as it cannot be read in a sandbox: {}; {}", confinement.error(),
                   sandbox::fix_for_no_filter());
    }
    return confinement.has_value();
}

template <class Server>
void accept_all(std::vector<net::ListeningSocket>& listeners, const std::vector<net::Loop*>& loops, Server& server) {
    for (net::ListeningSocket& listener : listeners) {
        net::accept_on(loops, std::move(listener), std::bind_front(&Server::serve, &server));
    }
}

}  // namespace

Daemon::Daemon(Config config, std::unique_ptr<store::Store> store, requests::Reader& reader,
               const Credentials& credentials, Listeners listeners)
    : config_(std::move(config)),
      store_(std::move(store)),
      resolver_(outbound_loop_, config_.dns_servers),
      is_sandboxed_(prove_sandbox(reader, config_.if_unconfined)),
      certificates_(config_, credentials.identity, clock_),
      checkpoint_signer_(*store_, witnessing(config_, credentials, resolver_)),
      log_key_(served_log_key()),
      outbox_settings_(outbox_settings(config_, credentials, resolver_, *store_)),
      intake_settings_(intake_settings(config_)),
      smtp_settings_(smtp_settings(config_)),
      lookup_settings_(lookup_settings(config_, log_key_)),
      http_settings_(http_settings(config_)),
      site_files_(site_files(config_)),
      own_policy_(OwnPolicy::of(config_)),
      outbox_(*store_, outbound_loop_, outbox_settings_, clock_, node_name(config_)),
      history_upkeep_(*store_, config_.history.keep, clock_),
      reminders_(*store_, reader, config_.policy, clock_, [this] { outbox_.wake(); }),
      lookups_(*store_, follower_, lookup_settings_, config_.web.cache_size),
      indexer_({config_.policy.openpgp_selector, config_.policy.letter_case}, reader),
      openpgp_(config_.openpgp.enabled ? std::make_unique<OpenPgpBridge>(config_, *store_, reader, indexer_, lookups_,
                                                                         clock_, [this] { wake_publisher(); })
                                       : nullptr),
      intake_(*store_, reader, resolver_, intake_settings_, clock_,
              {[this] { outbox_.wake(); }, std::bind_front(&Daemon::notice, this)},
              openpgp_ ? std::optional(openpgp_->mail_handlers()) : std::nullopt),
      log_routes_(config_.transparency.enabled
                      ? std::make_unique<keylog::Service>(*store_, checkpoint_signer_, lookups_, clock_)
                      : nullptr),
      zone_server_(credentials.zone_server),
      smtp_(smtp_settings_, certificates_.served(), std::bind_front(&intake::Intake::receive, &intake_)),
      https_(public_routes(), http_settings_, &certificates_.served(), store_readers_),
      http_(public_routes(), http_settings_, nullptr, store_readers_),
      monitoring_(monitoring_routes({.store = *store_,
                                     .lookups = lookups_,
                                     .certificates = certificates_,
                                     .checkpoint_signer = checkpoint_signer_,
                                     .history_upkeep = history_upkeep_,
                                     .clock = clock_,
                                     .is_publishing = is_publishing_,
                                     .is_disk_full = is_disk_full_,
                                     .is_sandboxed = is_sandboxed_},
                                    metrics_readers_),
                  monitoring_settings_, nullptr, store_readers_) {
    watch_disk();
    start_acme(credentials);
    following_.emplace("follow", [this] { return follower_.step(); });
    const std::vector mail_loop{&loops_.emplace_back("smtp")};
    std::vector<net::Loop*> web_loops(config_.threads);
    std::ranges::generate(web_loops, [&] { return &loops_.emplace_back("http"); });
    accept_all(listeners.smtp, mail_loop, smtp_);
    accept_all(listeners.metrics, mail_loop, monitoring_);
    accept_all(listeners.https, web_loops, https_);
    accept_all(listeners.http, web_loops, http_);
    restart_publisher();
}

Daemon::~Daemon() {
    for (net::Loop& loop : loops_) {
        loop.drain();
    }
    for (net::Loop& loop : loops_) {
        loop.finish();
    }
    following_.reset();
    follower_.finish();
}

store::Follower::Listener Daemon::follower_listener() {
    return {.on_change = [this](std::string_view id) { lookups_.forget(id); },
            .on_reset = [this] { lookups_.forget_all(); },
            .on_event = registration::audit,
            .on_news = [this] { pass_on_news(); }};
}

void Daemon::pass_on_news() {
    history_upkeep_.wake();
    checkpoint_signer_.wake();
    if (openpgp_) {
        openpgp_->wake();
    }
    wake_publisher();
}

// It is for a change that this process has committed, which is served from now on.
void Daemon::notice(const RecordName& name) {
    follower_.notice(name);
    following_->wake();
}

void Daemon::wake_publisher() {
    const std::lock_guard lock(publisher_mutex_);
    if (publisher_) {
        publisher_->wake();
    }
}

std::vector<http::Route> Daemon::public_routes() {
    std::vector<http::Route> routes = lookups_.routes();
    std::ranges::move(site::routes(site_files_, std::bind_front(&lookup::Service::tell_if_served, &lookups_)),
                      std::back_inserter(routes));
    routes.push_back(policy_route(own_policy_));
    if (openpgp_) {
        std::ranges::move(openpgp_->routes(), std::back_inserter(routes));
    }
    if (log_routes_) {
        std::ranges::move(log_routes_->routes(), std::back_inserter(routes));
    }
    return routes;
}

void Daemon::start_acme(const Credentials& credentials) {
    if (credentials.acme) {
        acme_.emplace(*store_, *credentials.acme, acme::Renewer::Dns{resolver_, !config_.dns_servers.empty()}, clock_,
                      node_name(config_), [this](const acme::SharedState& shared) { certificates_.take_up(shared); });
    }
}

void Daemon::restart_publisher() {
    // The old one may take a while to stop, and the follower must not wait for that.
    std::unique_ptr<zone::Publisher> old;
    {
        const std::lock_guard lock(publisher_mutex_);
        old.swap(publisher_);
    }
    old.reset();
    is_publishing_ = zone_server_.has_value();
    if (zone_server_) {
        const bool fills_index = config_.zone.content.has_openpgpkeys && !openpgp_;
        const std::lock_guard lock(publisher_mutex_);
        publisher_ = std::make_unique<zone::Publisher>(*store_, owned_names_for(config_, log_key_),
                                                       fills_index ? &indexer_ : nullptr, outbound_loop_, *zone_server_,
                                                       clock_, node_name(config_));
    }
}

std::string Daemon::served_log_key() const {
    return config_.transparency.enabled ? checkpoint_signer_.view()->log_key : "";
}

// `dkad log new` may run beside the daemon.
void Daemon::follow_log_key() {
    if (std::string key = served_log_key(); key != log_key_) {
        log_key_ = std::move(key);
        lookup_settings_.set(lookup_settings(config_, log_key_));
        restart_publisher();
    }
}

void Daemon::watch_disk() {
    const bool is_full = !store_->reserve().replenish();
    if (is_disk_full_.exchange(is_full) == is_full) {
        return;
    }
    if (is_full) {
        log::error("the disk of {} is full, so mail is deferred; lookups and removals go on",
                   config_.state_dir.string());
    } else {
        log::info("the disk of {} has room again", config_.state_dir.string());
    }
}

void Daemon::reload() {
    const auto outcome = try_reload();
    if (outcome) {
        log::info("reloaded {}", config_.file.string());
        return;
    }
    for (const std::string& fault : outcome.error()) {
        log::error("keeping the old config: {}", fault);
    }
}

Result<void, Faults> Daemon::try_reload() {
    auto next = reload_config(config_);
    if (!next) {
        return tl::unexpected(next.error());
    }
    auto credentials = load_credentials(*next);
    if (!credentials) {
        return tl::unexpected(credentials.error());
    }
    if (const auto objection = certificates_.objection_to(credentials->identity, *next)) {
        return tl::unexpected(Faults{*objection});
    }
    config_ = std::move(*next);
    log::configure(config_.log_level, config_.log_format);
    for (const std::string& warning : config_.warnings) {
        log::warning("{}", warning);
    }
    acme_.reset();
    certificates_.take_up(config_, credentials->identity);
    start_acme(*credentials);
    outbox_settings_.set(outbox_settings(config_, *credentials, resolver_, *store_));
    history_upkeep_.set_keep(config_.history.keep);
    reminders_.set_policy(config_.policy);
    intake_settings_.set(intake_settings(config_));
    smtp_settings_.set(smtp_settings(config_));
    lookup_settings_.set(lookup_settings(config_, log_key_));
    http_settings_.set(http_settings(config_));
    site_files_.set(site_files(config_));
    own_policy_.set(OwnPolicy::of(config_));
    checkpoint_signer_.set_witnessing(witnessing(config_, *credentials, resolver_));
    zone_server_ = credentials->zone_server;
    restart_publisher();
    return {};
}

bool Daemon::tick() {
    certificates_.check_files(config_);
    follow_log_key();
    watch_disk();
    if (unanswered_pings_ > 0) {
        return false;
    }
    unanswered_pings_ = loops_.size() + 1;
    outbound_loop_.post([this] { --unanswered_pings_; });
    for (net::Loop& loop : loops_) {
        loop.post([this] { --unanswered_pings_; });
    }
    return true;
}

}  // namespace dka::daemon
