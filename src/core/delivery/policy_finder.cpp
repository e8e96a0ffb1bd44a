#include "policy_finder.hpp"

#include "dka/base/base/fields.hpp"
#include "dka/base/base/text.hpp"
#include "dka/net/fetch/curl.hpp"

namespace dka::delivery {
namespace {

using namespace std::chrono_literals;

// RFC 8461 3.3 suggests these.
constexpr std::size_t largest_policy = 64 * 1024;
constexpr Seconds download_timeout = 1min;
constexpr Seconds pause_after_failure = 5min;
constexpr Seconds refresh_interval = 24h;

struct KeptPolicy {
    std::string id;
    Time fetched_at;
    StsPolicy policy;

    std::string packed() const { return pack({id, std::to_string(to_unix(fetched_at)), policy.text()}); }

    static KeptPolicy unpacked(std::string_view packed) {
        const Fields fields = unpack(packed);
        return {fields.at(0), from_unix(static_cast<std::int64_t>(parse_number(fields.at(1)).value())),
                value_or_throw(StsPolicy::parse(fields.at(2)))};
    }

    bool has_expired(Time now) const { return now - fetched_at >= policy.max_age; }
    bool is_due(Time now) const {
        return now - fetched_at >= std::min(refresh_interval, policy.max_age / 2) || is_in_the_future(fetched_at, now);
    }
};

}  // namespace

net::Task<FoundPolicy> PolicyFinder::find(const Domain& domain, Fetch fetch) {
    if (!cache_) {
        co_return FoundPolicy();
    }
    const Time now = SystemClock().now();
    std::optional<KeptPolicy> kept;
    const std::function look_in_cache = [&] {
        if (const auto packed = cache_->find(domain)) {
            kept = KeptPolicy::unpacked(*packed);
        }
    };
    co_await net::run_on(cache_calls_, look_in_cache);
    if (kept && kept->has_expired(now)) {
        kept.reset();
    }
    const net::DnsAnswer records = co_await resolver_.async_query(policy_record_name(domain), net::DnsType::txt);
    FoundPolicy found{kept ? std::optional(kept->policy) : std::nullopt,
                      announced_policy_id(records.values).value_or("")};
    if (!kept && found.announced_id.empty()) {
        found.failure = records.failed()
                            ? fmt::format("the query for {} failed: {}", policy_record_name(domain), records.error)
                            : "";
        co_return found;
    }
    // Whoever can hide the record must not be able to let the policy lapse (RFC 8461 10.2).
    const std::string id = found.announced_id.empty() ? kept->id : found.announced_id;
    const bool is_current = kept && kept->id == id && !kept->is_due(now);
    if (is_current && fetch == Fetch::if_due) {
        co_return found;
    }
    const Seconds timeout = fetch == Fetch::always ? 10s : download_timeout;
    const auto fetched = co_await fetch_unless_it_just_failed(domain, id, timeout);
    if (!fetched) {
        found.failure = fmt::format("the MTA-STS policy at https://{}{} cannot be used: {}", policy_host(domain),
                                    policy_path, fetched.error());
        co_return found;
    }
    if (is_current) {
        found.needs_new_id = fetched->text() != kept->policy.text();
        co_return found;
    }
    const std::function put_in_cache = [&] { cache_->keep(domain, KeptPolicy{id, now, *fetched}.packed()); };
    co_await net::run_on(cache_calls_, put_in_cache);
    found.policy = *fetched;
    co_return found;
}

net::Task<Result<StsPolicy>> PolicyFinder::fetch_unless_it_just_failed(const Domain& domain, const std::string& id,
                                                                       Seconds timeout) {
    const auto failed = failures_.find(domain.str());
    if (failed != failures_.end() && failed->second.id == id && Steady::now() < failed->second.forget_at) {
        co_return fail("{}", failed->second.error);
    }
    Result<StsPolicy> policy;
    const std::function work = [&](const std::atomic<bool>& is_cancelled) {
        policy = download(domain, timeout, is_cancelled);
        // That is no failure of the host's, to be remembered or reported.
        if (is_cancelled) {
            throw Failure("the download was cancelled");
        }
    };
    co_await net::run_on(downloads_, work);
    if (policy) {
        failures_.erase(domain.str());
    } else {
        failures_[domain.str()] = {id, policy.error(), Steady::now() + pause_after_failure};
    }
    co_return policy;
}

Result<StsPolicy> PolicyFinder::download(const Domain& domain, Seconds timeout,
                                         const std::atomic<bool>& is_cancelled) const {
    const std::string host = policy_host(domain);
    net::Transfer transfer(fmt::format("https://{}:{}{}", host, port_, policy_path));
    if (const auto resolved = transfer.resolve_with(resolver_, host, port_); !resolved) {
        return fail("{}", resolved.error());
    }
    std::string body;
    transfer.trust(authorities_);
    transfer.receive_into(body, largest_policy);
    transfer.abandon_when(&is_cancelled);
    transfer.set(CURLOPT_TIMEOUT, static_cast<long>(timeout.count()));
    if (transfer.perform() != CURLE_OK) {
        return fail("{}", transfer.error());
    }
    if (transfer.response_code() != 200) {
        return fail("the answer has status {}", transfer.response_code());
    }
    const char* content_type = transfer.info<const char*>(CURLINFO_CONTENT_TYPE);
    if (std::string_view type = content_type != nullptr ? content_type : "";
        !equals_nocase(trim(take_until(type, ';')), "text/plain")) {
        return fail("its type is not text/plain");
    }
    return StsPolicy::parse(body);
}

}  // namespace dka::delivery
