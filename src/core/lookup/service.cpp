#include "dka/core/lookup/service.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/locator.hpp"

namespace dka::lookup {
namespace {

metrics::Counter lookups("dkad_lookups_total", "Key lookups, by HTTP status; a 304 counts as 200.", "status",
                         {"200", "404", "400", "429", "500"});
metrics::Histogram latency("dkad_lookup_duration_seconds", "Time from a lookup's request to its answer being ready.");

enum class Source { cache, filter, store };
metrics::Counter sources("dkad_lookup_answers_total", "Where the answers to lookups came from.", "source",
                         {"cache", "filter", "store"});

constexpr Seconds max_age(300);
// Another process's change must show within a second, so memory that lags by more is not used.
constexpr std::chrono::milliseconds longest_lag(950);
// Lookups that wait together share a query. Larger groups would leave the other workers idle.
constexpr std::size_t largest_group = 32;

void report(const std::exception& failure) {
    static log::Throttle throttle;
    if (throttle.allows()) {
        log::error("a lookup failed: {}", failure.what());
    }
}

http::SharedResponse counted(Source source, http::SharedResponse response) {
    sources.count(static_cast<std::size_t>(source));
    return response;
}

// A record's id may also be a caseless one, and the cache must keep the two answers apart.
std::string id_in_cache(std::string_view id, LetterCase letter_case) {
    return std::string(id).append(letter_case == LetterCase::ignored ? "*" : "");
}

}  // namespace

const http::SharedResponse& not_found() {
    static const auto response = http::json_response(
        404, "max-age=30", R"({"error":"not_found","message":"There is no key for this address and selector."})");
    return response;
}

Result<Address> requested_address(std::string_view query) {
    const auto text = http::query_parameter(query, "email_address");
    if (!text || !*text) {
        return fail("{}", text ? "the email_address parameter is missing" : text.error());
    }
    return Address::parse(**text).map_error(
        [](const std::string& why) { return "email_address is not valid: " + why; });
}

Result<Query> Service::parse_query(std::string_view query) const {
    auto address = requested_address(query);
    const auto selector_text = http::query_parameter(query, "selector");
    // A query that cannot be read is named before an address that is wrong.
    if (!selector_text && http::query_parameter(query, "email_address")) {
        return fail("{}", selector_text.error());
    }
    if (!address) {
        return fail("{}", address.error());
    }
    auto selector = selector_text->value_or("").empty() ? Selector() : Selector::parse(**selector_text);
    if (!selector) {
        return fail("selector is not valid: {}", selector.error());
    }
    const auto wish = http::query_parameter(query, "case");
    if (!wish || (*wish && **wish != "ignore")) {
        return fail("{}", wish ? "case is not valid: its only value is ignore" : wish.error());
    }
    return Query{{std::move(*address), std::move(*selector)},
                 *wish ? settings_.get()->letter_case : LetterCase::significant};
}

void Service::forget(std::string_view id) {
    cache_.forget(id_in_cache(id, LetterCase::significant));
    cache_.forget(id_in_cache(id, LetterCase::ignored));
}

Service::Service(store::Store& store, const store::Follower& follower, const Live<Settings>& settings,
                 std::size_t cache_size)
    : store_(store), follower_(follower), settings_(settings), meter_(settings), cache_(cache_size) {}

std::vector<http::Route> Service::routes() {
    const auto describe = [this](const http::Request&) -> http::Answer {
        return http::json_response(200, "no-store", settings_.get()->description);
    };
    return {
        {std::string(lookup_path), std::bind_front(&Service::look_up, this), std::bind_front(&Service::conclude, this)},
        {std::string(service_root_path), describe},
        {"/.well-known/dka", describe}};
}

http::Answer Service::tell_if_served(const http::Request& request) {
    if (auto refusal = meter_.charge(request)) {
        return refusal;
    }
    const auto domain = Domain::parse(http::query_parameter(request.query, "domain").value_or("").value_or(""));
    if (!domain) {
        return http::error_response(400, "invalid_request", "domain must be given once, and be a domain name");
    }
    return http::json_response(200, "no-store", JsonObject().boolean("served", serves(*domain)).str());
}

http::Answer Service::look_up(const http::Request& request) {
    if (auto refusal = meter_.charge_ahead(request)) {
        return refusal;
    }
    const auto query = parse_query(request.query);
    if (!query) {
        return http::error_response(400, "invalid_request", query.error());
    }
    return serves(query->name.address.domain()) ? answer_for(*query, request.received_at) : not_found();
}

http::SharedResponse Service::conclude(const http::Request& request, const http::Response& response) {
    http::SharedResponse refusal = meter_.settle(request, response);
    lookups.count(std::to_string(refusal ? refusal->status() : response.status()));
    latency.observe(Steady::now() - request.received_at);
    return refusal;
}

http::Answer Service::answer_for(const Query& query, Steady::time_point received_at) {
    const RecordName& name = query.name;
    const bool ignores_case = query.letter_case == LetterCase::ignored;
    std::string key = name.address.str() + ' ' + name.selector.str();
    if (ignores_case) {
        key = to_lower(key) + '*';
    }
    if (follower_.is_cut_off()) {
        return last_known(key);
    }
    const bool is_current = follower_.lag(received_at) < longest_lag;
    if (auto cached = is_current ? cache_.find(key) : nullptr) {
        return counted(Source::cache, std::move(cached));
    }
    std::string id = ignores_case ? store_.caseless_id_of(name) : store_.id_of(name);
    if (is_current && !follower_.may_exist(id)) {
        return counted(Source::filter, not_found());
    }
    Question question{std::move(key), std::move(id), query.letter_case};
    return [this, question = std::move(question)](http::Reply reply, const http::Offload& offload) mutable {
        question.reply = std::move(reply);
        ask(std::move(question), offload);
    };
}

void Service::ask(Question question, const http::Offload& offload) {
    const std::lock_guard lock(mutex_);
    if (waiting_.empty() || waiting_.back().size() == largest_group) {
        waiting_.emplace_back();
        offload([this] { read_waiting(); });
    }
    waiting_.back().push_back(std::move(question));
}

void Service::read_waiting() {
    std::vector<Question> group;
    {
        const std::lock_guard lock(mutex_);
        group = std::move(waiting_.front());
        waiting_.pop_front();
    }
    const std::uint64_t generation = cache_.generation();
    std::vector<store::Slot> slots;
    try {
        // Lookups that queued up behind a failure must not each wait for their own.
        slots = follower_.is_cut_off() ? slots : slots_for(group);
    } catch (const std::exception& failure) {
        report(failure);
    }
    for (std::size_t index = 0; index < group.size(); ++index) {
        const Question& question = group[index];
        question.reply(slots.empty() ? last_known(question.key) : response_to(question, slots[index], generation));
    }
}

std::vector<store::Slot> Service::slots_for(const std::vector<Question>& group) {
    Fields ids;
    Fields caseless_ids;
    for (const Question& question : group) {
        (question.letter_case == LetterCase::ignored ? caseless_ids : ids).push_back(question.id);
    }
    auto exact = ids.empty() ? std::vector<store::Slot>() : store_.slots(ids);
    auto newest = caseless_ids.empty() ? std::vector<store::Change>() : store_.newest_spellings(caseless_ids);
    auto next_exact = exact.begin();
    auto next_newest = newest.begin();
    std::vector<store::Slot> slots;
    slots.reserve(group.size());
    for (const Question& question : group) {
        slots.push_back(std::move(question.letter_case == LetterCase::ignored ? next_newest++->slot : *next_exact++));
    }
    return slots;
}

http::SharedResponse Service::response_to(const Question& question, const store::Slot& slot, std::uint64_t generation) {
    try {
        const auto& record = slot.served(question.id);
        if (!record) {
            return counted(Source::store, not_found());
        }
        static const std::string lifetime = fmt::format("max-age={}", max_age.count());
        auto response = http::json_response(200, lifetime, record->json, hex_encode(record->seal.substr(0, 12)));
        return counted(Source::store, cache_.offer(question.key, id_in_cache(question.id, question.letter_case),
                                                   std::move(response), generation));
    } catch (const Failure& failure) {
        report(failure);
        return last_known(question.key);
    }
}

// Without the store, a record is served only for as long as any other cache could have kept it.
http::SharedResponse Service::last_known(const std::string& key) {
    const auto age = std::chrono::ceil<Seconds>(follower_.lag(Steady::now()));
    const auto cached = age < max_age ? cache_.find(key) : nullptr;
    if (!cached) {
        return http::internal_error();
    }
    return counted(Source::cache,
                   std::make_shared<const http::Response>(cached->with({"Age", std::to_string(age.count())})));
}

}  // namespace dka::lookup
