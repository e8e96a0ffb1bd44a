#include "monitoring.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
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

}  // namespace

std::vector<http::Route> monitoring_routes(store::Store& store, const lookup::Service& lookups,
                                           const Certificates& certificates,
                                           const keylog::CheckpointSigner& checkpoint_signer,
                                           const std::atomic<bool>& is_publishing, bool is_sandboxed,
                                           const Clock& clock) {
    const auto readiness = [&](const http::Request&) -> http::Answer {
        return lookups.is_cut_off_from_store() ? plain_text(503, "the store cannot be read\n")
                                               : plain_text(200, "ready\n");
    };
    const http::Deferred all_metrics = [&, is_sandboxed] {
        const std::string of_store =
            lookups.is_cut_off_from_store() ? "" : store_gauges(store, is_publishing, clock.now());
        return plain_text(
            200,
            metrics::render_all() + of_store +
                metrics::render_gauge("dkad_store_up", "Whether the store can be read.", of_store.empty() ? 0 : 1) +
                metrics::render_gauge("dkad_reader_sandboxed", "Whether mail is read under a system-call filter.",
                                      is_sandboxed ? 1 : 0) +
                certificates.gauges() + checkpoint_signer.gauges(),
            "text/plain; version=0.0.4; charset=utf-8");
    };
    return {{"/healthz", [](const http::Request&) -> http::Answer { return plain_text(200, "ok\n"); }},
            {"/readyz", readiness},
            {"/metrics", [all_metrics](const http::Request&) -> http::Answer { return all_metrics; }}};
}

}  // namespace dka::daemon
