#include "monitoring.hpp"

#include "dka/base/log.hpp"
#include "dka/base/metrics.hpp"

namespace dka::dkad {
namespace {

http::SharedResponse plain_text(int status, std::string_view text, std::string_view type = "text/plain") {
    return std::make_shared<const http::Response>(
        http::Response(status, {{"Content-Type", type}, {"Cache-Control", "no-store"}}, text));
}

std::optional<store::QueueSummary> read_queue(store::Store& store) {
    std::optional<store::QueueSummary> summary;
    try {
        store.read([&](const store::Transaction& transaction) { summary = transaction.queue.summary(); });
    } catch (const std::exception& failure) {
        log::debug("the store does not answer: {}", failure.what());
    }
    return summary;
}

std::string gauges(const std::optional<store::QueueSummary>& queue, const net::TlsIdentity& identity, Time now) {
    using metrics::render_gauge;
    std::string page = render_gauge("dkad_store_up", "Whether the store can be read.", queue ? 1 : 0) +
                       render_gauge("dkad_certificate_expiry_timestamp_seconds", "When the TLS certificate expires.",
                                    to_unix(identity.expires_at()));
    if (queue) {
        page += render_gauge("dkad_queue_mails", "Mails that wait for delivery.", static_cast<std::int64_t>(queue->mails));
        page += render_gauge("dkad_queue_oldest_age_seconds", "How long the oldest of them has waited.",
                             (now - queue->oldest.value_or(now)).count());
    }
    return page;
}

}  // namespace

std::vector<http::Route> monitoring_routes(store::Store& store, const lookup::Service& lookups, const Live<net::TlsIdentity>& identity,
                                           const Clock& clock) {
    const auto readiness = [&](const http::Request&) -> http::Answer {
        return lookups.is_cut_off_from_store() ? plain_text(503, "the store cannot be read\n") : plain_text(200, "ready\n");
    };
    const http::Deferred all_metrics = [&] {
        const auto queue = lookups.is_cut_off_from_store() ? std::nullopt : read_queue(store);
        return plain_text(200, metrics::render_all() + gauges(queue, *identity.get(), clock.now()),
                          "text/plain; version=0.0.4; charset=utf-8");
    };
    return {{"/healthz", [](const http::Request&) -> http::Answer { return plain_text(200, "ok\n"); }},
            {"/readyz", readiness},
            {"/metrics", [all_metrics](const http::Request&) -> http::Answer { return all_metrics; }}};
}

}  // namespace dka::dkad
