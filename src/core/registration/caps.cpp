#include "dka/core/registration/caps.hpp"

namespace dka::registration {

bool has_signed_allowance(const Request& request) {
    return request.dkim == message::dkim::Outcome::pass;
}

Result<store::Priority, Verdict> draw_on(Allowance allowance, store::Usage& usage, const Request& request,
                                         const Policy& policy, Time now) {
    const bool is_signed = has_signed_allowance(request);
    const std::string overall = is_signed ? "signed" : "unsigned";
    const std::string_view letters = allowance == Allowance::tokens ? "tokens" : "rejections";
    const std::string own = fmt::format("{} {} {}", overall, letters, request.sender.folded());

    // A help desk that answers every letter with no trace of it must not lock the owner out.
    const auto kept_back = request.origin == message::Origin::person ? 0 : policy.mails_per_address_per_hour / 4;
    const auto limit = policy.mails_per_address_per_hour - kept_back;

    if (usage.in_last_hour(own, now) >= limit) {
        if (request.dkim == message::dkim::Outcome::temporary_failure) {
            return tl::unexpected(wait_for_dkim_key());
        }
        report_limit(Limit::mails_per_address, request.client.name);
        return tl::unexpected(Verdict{Outcome::capped, 550, "5.7.1",
                                      fmt::format("Too many requests: this address has drawn its limit of {} {} an "
                                                  "hour; try again in an hour",
                                                  limit, letters)});
    }
    const std::string of_client = fmt::format("{} client {}", overall, request.client.name);
    const Quota quota{{policy.mails_per_hour, policy.mails_per_client_per_hour}, Limit::mails, Limit::mails_per_client};
    const Taken taken{usage.in_last_hour(overall, now), usage.in_last_hour(of_client, now)};
    if (!quota.admits(request.client, taken)) {
        return tl::unexpected(Verdict{Outcome::capped, 451, "4.7.1",
                                      taken.overall >= policy.mails_per_hour
                                          ? "This service has reached its hourly limit of mail; try again later"
                                          : "Your server has reached its hourly limit of requests; try again later"});
    }
    usage.count(own, now);
    usage.count(of_client, now);
    usage.count(overall, now);
    if (is_signed) {
        return store::Priority::signed_sender;
    }
    // A mail server may take seconds to refuse each made-up address, so a client's whole hour must not stand in the
    // queue ahead of others.
    const std::size_t light_use = std::max(policy.mails_per_client_per_hour / 20, policy.mails_per_address_per_hour);
    return request.client.is_exempt || taken.by_client < light_use ? store::Priority::anyone
                                                                   : store::Priority::heavy_client;
}

Verdict wait_for_dkim_key() {
    return {Outcome::deferred, 451, "4.4.3",
            "The key of your DKIM signature cannot be fetched from DNS; try again later"};
}

}  // namespace dka::registration
