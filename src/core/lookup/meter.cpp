#include "dka/core/lookup/meter.hpp"

namespace dka::lookup {
namespace {

// Costs are in tenths of a lookup.
constexpr std::size_t cost_of_lookup = 10;
constexpr std::size_t cost_of_304 = 1;
constexpr std::size_t bytes_a_lookup = 64 * 1024;

// A star gets a 304 for any key that exists, and so would list them.
bool names_a_version(const http::Request& request) {
    return !request.if_none_match.empty() && request.if_none_match != "*";
}

}  // namespace

http::SharedResponse Meter::charge(const http::Request& request) {
    return take(request, cost_of_lookup, request.received_at);
}

http::SharedResponse Meter::charge_ahead(const http::Request& request) {
    return take(request, names_a_version(request) ? cost_of_304 : cost_of_lookup, request.received_at);
}

http::SharedResponse Meter::settle(const http::Request& request, const http::Response& response) {
    const bool is_paid = !names_a_version(request) || response.status() == 429 || response.is_known_to(request);
    return is_paid ? nullptr : take(request, cost_of_lookup - cost_of_304, Steady::now());
}

void Meter::charge_for_reading(const http::Request& request, std::size_t bytes) {
    if (!request.is_trusted && bytes >= bytes_a_lookup) {
        limiter_.add_debt(request.client, {bytes / bytes_a_lookup * cost_of_lookup, per_minute()}, Steady::now());
    }
}

http::SharedResponse Meter::refuse_if_in_debt(const http::Request& request) {
    return take(request, 0, Steady::now());
}

http::SharedResponse Meter::take(const http::Request& request, std::size_t cost, Steady::time_point now) {
    if (request.is_trusted || limiter_.try_charge(request.client, {cost, per_minute()}, now)) {
        return nullptr;
    }
    report_limit(Limit::lookups, request.client_id().name);
    // The next try may need a whole lookup, whatever this one lacked.
    return http::too_many_requests(limiter_.wait_for(request.client, {cost_of_lookup, per_minute()}, now));
}

std::size_t Meter::per_minute() const {
    return settings_.get()->lookups_per_minute * multiple_ * cost_of_lookup;
}

}  // namespace dka::lookup
