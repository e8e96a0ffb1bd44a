#include "dka/lookup/service.hpp"

#include "dka/base/encoding.hpp"
#include "dka/base/log.hpp"
#include "dka/base/metrics.hpp"
#include "dka/base/text.hpp"
#include "dka/protocol/locator.hpp"

namespace dka::lookup {
namespace {

metrics::Counter lookups("dkad_lookups_total", "Key lookups, by HTTP status; a 304 counts as 200.", "status",
                         {"200", "404", "400", "429", "500"});
metrics::Histogram latency("dkad_lookup_duration_seconds", "Time from a lookup's request to its answer being ready.");

http::SharedResponse measured(http::SharedResponse response, Steady::time_point received_at) {
    lookups.count(std::to_string(response->status()));
    latency.observe(Steady::now() - received_at);
    return response;
}

// One object, so that no miss can differ from another (§7.2, §9.8).
const http::SharedResponse& not_found() {
    static const auto response = http::json_response(
        404, "max-age=30", R"({"error":"not_found","message":"There is no key for this address and selector."})");
    return response;
}

Result<RecordName> requested_name(std::string_view query) {
    const auto address_text = http::query_parameter(query, "email_address");
    const auto selector_text = http::query_parameter(query, "selector");
    if (!address_text || !selector_text) {
        return fail("{}", !address_text ? address_text.error() : selector_text.error());
    }
    if (!*address_text) {
        return fail("the email_address parameter is missing");
    }
    auto address = Address::parse(**address_text);
    if (!address) {
        return fail("email_address is not valid: {}", address.error());
    }
    auto selector = selector_text->value_or("").empty() ? Selector() : Selector::parse(**selector_text);
    if (!selector) {
        return fail("selector is not valid: {}", selector.error());
    }
    return RecordName{std::move(*address), std::move(*selector)};
}

}  // namespace

std::vector<http::Route> Service::routes() {
    const auto describe = [this](const http::Request&) -> http::Answer {
        return http::json_response(200, "no-store", settings_.get()->description);
    };
    return {{std::string(lookup_path), [this](const http::Request& request) { return look_up(request); }},
            {std::string(service_root_path), describe},
            {"/.well-known/dka", describe}};
}

http::Answer Service::look_up(const http::Request& request) {
    const auto settings = settings_.get();
    const auto received_at = request.received_at;
    if (!net::is_in(request.client, settings->trusted_networks)) {
        if (const auto wait = limiter_.charge(request.client, settings->lookups_per_minute, received_at)) {
            return measured(http::too_many_requests(*wait), received_at);
        }
    }
    auto name = requested_name(request.query);
    if (!name) {
        return measured(http::error_response(400, "invalid_request", name.error()), received_at);
    }
    if (!is_among(name->address.domain(), settings->domains)) {
        return measured(not_found(), received_at);
    }
    return [this, name = std::move(*name), received_at] { return measured(read(name), received_at); };
}

http::SharedResponse Service::read(const RecordName& name) {
    try {
        const auto record = store_.find(name);
        return record ? http::json_response(200, "max-age=300", record->json, hex_encode(record->seal.substr(0, 12)))
                      : not_found();
    } catch (const std::exception& failure) {
        static log::Throttle throttle;
        if (throttle.allows()) {
            log::error("a lookup failed: {}", failure.what());
        }
        return http::internal_error();
    }
}

}  // namespace dka::lookup
