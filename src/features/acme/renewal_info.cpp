#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/log.hpp"
#include "order_context.hpp"
#include "x509.hpp"

// RFC 9773 4
namespace dka::acme {
namespace {

using namespace std::chrono_literals;

constexpr Seconds usual_interval = 6h;

// As good as random, and the same for as long as the certificate and its window are.
Time moment_between(Time start, Time end, std::string_view key) {
    const std::uint64_t lot = from_big_endian(crypto::sha256(key).substr(0, 8));
    return start + Seconds(lot % static_cast<std::uint64_t>((end - start).count()));
}

}  // namespace

void ask_when_to_renew(const OrderContext& context, const std::string& name, ManagedName& managed) try {
    const auto certificate = value_or_throw(net::ServerCertificate::parse(managed.chain, managed.key, {}));
    const std::string url = context.client.url_of("renewalInfo");
    const Time now = context.clock.now();
    if (url.empty() || renewal_id(certificate).empty()) {
        managed.ask_at = now + 24h;
        return;
    }
    const Answer answer = context.client.get(url + (url.ends_with('/') ? "" : "/") + renewal_id(certificate));
    const auto start = parse_iso8601(answer.text("/suggestedWindow/start"));
    const auto end = parse_iso8601(answer.text("/suggestedWindow/end"));
    if (!start || !end || *end <= *start) {
        throw Problem::refused("the authority suggests no valid window");
    }
    const Time last_moment = managed.expires_at - (managed.expires_at - certificate.starts_at()) / 10;
    const Time chosen = std::min(moment_between(*start, *end, managed.chain), last_moment);
    if (std::exchange(managed.renew_at, chosen) != chosen) {
        const std::string explanation = answer.text("/explanationURL");
        log::info("the certificate for {} will be renewed at {}, as its authority suggests{}", name,
                  format_iso8601(std::max(chosen, now)),
                  explanation.empty() ? "" : "; see " + explanation.substr(0, 300));
    }
    managed.ask_at =
        now + (answer.retry_after > 0s ? std::clamp<Seconds>(answer.retry_after, 1min, 24h) : usual_interval);
    managed.failed_asks = 0;
} catch (const Problem& problem) {
    log::warning("no renewal information for {}: {}", name, problem.what());
    constexpr std::int64_t most_quick_tries = 4;
    const bool is_passing = problem.is_outage && managed.failed_asks < most_quick_tries;
    managed.ask_at = context.clock.now() +
                     std::max(is_passing ? 60s * (1 << managed.failed_asks) : usual_interval, problem.retry_after);
    ++managed.failed_asks;
}

}  // namespace dka::acme
