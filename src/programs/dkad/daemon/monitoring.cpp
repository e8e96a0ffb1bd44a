#include "monitoring.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/core/delivery/transport.hpp"
#include "dka/features/zone/owned_names.hpp"

namespace dka::daemon {
namespace {

http::SharedResponse plain_text(int status, std::string_view text, std::string_view type = "text/plain") {
    return std::make_shared<const http::Response>(
        http::Response(status, {{"Content-Type", type}, {"Cache-Control", "no-store"}}, text));
}

// Empty if the store cannot be read.
std::string store_gauges(store::Store& store, bool is_publishing, Time now) {
    using metrics::render_gauge;
    const auto age_of = [&](std::optional<Time> oldest) {
        return std::max(now - oldest.value_or(now), Seconds(0)).count();
    };
    std::string page;
    try {
        store.read([&](const store::Transaction& transaction) {
            const store::QueueSummary queue = transaction.queue.summary();
            page = render_gauge("dkad_queue_mails", "Mails that wait for delivery.", queue.mails) +
                   render_gauge("dkad_queue_oldest_age_seconds", "How long the oldest of them has waited.",
                                age_of(queue.oldest));
            const auto is_ours = [](const std::string& error) { return error.starts_with(delivery::our_fault_mark); };
            page +=
                render_gauge("dkad_queue_blocked_mails", "Mails that wait because a server objects to us, up to 1000.",
                             std::ranges::count_if(transaction.queue.last_errors(1000), is_ours));
            if (is_publishing) {
                const zone::OwnedNames::Status zone = zone::OwnedNames::status(transaction);
                page += render_gauge("dkad_zone_stale_names", "DNS names that are out of step.", zone.backlog.count) +
                        render_gauge("dkad_zone_lag_seconds", "How long the oldest of them has been.",
                                     age_of(zone.backlog.oldest)) +
                        render_gauge("dkad_zone_unread_changes", "Changes that the publisher has yet to read.",
                                     zone.unread_changes);
            }
        });
    } catch (const std::exception& failure) {
        log::debug("the store does not answer: {}", failure.what());
        page.clear();
    }
    return page;
}

std::string disk_gauges(const store::DiskStatus& disk) {
    using metrics::render_gauge;
    return render_gauge("dkad_disk_free_bytes", "Free space on the disk of state_dir.",
                        static_cast<std::int64_t>(disk.free)) +
           render_gauge("dkad_disk_wanted_bytes", "The free space that growth, an erasure or a backup needs.",
                        static_cast<std::int64_t>(disk.wanted)) +
           render_gauge("dkad_disk_full", "Whether mail is deferred for want of space.", disk.is_full ? 1 : 0);
}

http::SharedResponse all_metrics(const Monitored& of) {
    const std::string of_store =
        of.lookups.is_cut_off_from_store() ? "" : store_gauges(of.store, of.is_publishing, of.clock.now());
    return plain_text(
        200,
        metrics::render_all() + of_store +
            metrics::render_gauge("dkad_store_up", "Whether the store can be read.", of_store.empty() ? 0 : 1) +
            metrics::render_gauge("dkad_reader_sandboxed", "Whether mail is read under a system-call filter.",
                                  of.is_sandboxed ? 1 : 0) +
            metrics::render_gauge("dkad_journal_up",
                                  "Whether the journal can be written, without which enrolments wait.",
                                  of.history_upkeep.is_journal_up() ? 1 : 0) +
            disk_gauges(of.store.reserve().status()) + of.certificates.gauges() + of.checkpoint_signer.gauges(),
        "text/plain; version=0.0.4; charset=utf-8");
}

// A node with a full disk stays ready: if a load balancer dropped it, logins would fail as well as enrolments.
http::SharedResponse readiness(const Monitored& of) {
    if (of.lookups.is_cut_off_from_store()) {
        return plain_text(503, "the store cannot be read\n");
    }
    return plain_text(200, of.is_disk_full ? "ready for lookups, but the disk is full\n" : "ready\n");
}

}  // namespace

std::vector<http::Route> monitoring_routes(const Monitored& monitored, net::FairWorkers& workers) {
    const http::Deferred gather{&workers, [monitored] { return all_metrics(monitored); }};
    return {{"/healthz", [](const http::Request&) -> http::Answer { return plain_text(200, "ok\n"); }},
            {"/readyz", [monitored](const http::Request&) -> http::Answer { return readiness(monitored); }},
            {"/metrics", [gather](const http::Request&) -> http::Answer { return http::Deferred(gather); }}};
}

}  // namespace dka::daemon
