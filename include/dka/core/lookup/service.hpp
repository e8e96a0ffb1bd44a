#pragma once

#include <deque>
#include <string>
#include <vector>

#include "dka/base/base/live.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/lookup/cache.hpp"
#include "dka/core/lookup/meter.hpp"
#include "dka/store/follower.hpp"

namespace dka::lookup {

// One object, so that no miss can differ from another (§7.2, §9.8).
const http::SharedResponse& not_found();
Result<Address> requested_address(std::string_view query);

// What a lookup asks for.
struct Query {
    RecordName name;
    LetterCase letter_case = LetterCase::significant;
};

// The routes of §7.
class Service {
public:
    // `follower` must call `forget` and `forget_all`.
    Service(store::Store& store, const store::Follower& follower, const Live<Settings>& settings,
            std::size_t cache_size);

    std::vector<http::Route> routes();
    // About one domain, as SMTP would tell too. The list of them is never given out.
    http::Answer tell_if_served(const http::Request& request);

    // Case is ignored only if the query asks for that and the operator allows it.
    Result<Query> parse_query(std::string_view query) const;

    void forget(std::string_view id);
    void forget_all() { cache_.clear(); }
    bool is_cut_off_from_store() const { return follower_.is_cut_off(); }

    bool serves(const Domain& domain) const { return is_among(domain, settings_.get()->domains); }

    const Live<Settings>& settings() const { return settings_; }
    Meter& meter() { return meter_; }

private:
    // A lookup that only the store can answer.
    struct Question {
        std::string key;
        // It is a caseless id where case is ignored.
        std::string id;
        LetterCase letter_case = LetterCase::significant;
        http::Reply reply;
    };

    http::Answer look_up(const http::Request& request);
    http::SharedResponse conclude(const http::Request& request, const http::Response& response);
    http::Answer answer_for(const Query& query, Steady::time_point received_at);
    void ask(Question question, const http::Offload& offload);
    void read_waiting();
    std::vector<store::Slot> slots_for(const std::vector<Question>& group);
    http::SharedResponse response_to(const Question& question, const store::Slot& slot, std::uint64_t generation);
    http::SharedResponse last_known(const std::string& key);

    store::Store& store_;
    const store::Follower& follower_;
    const Live<Settings>& settings_;
    Meter meter_;
    Cache cache_;
    std::mutex mutex_;
    // In groups, each of which is one query and has one job posted for it.
    std::deque<std::vector<Question>> waiting_;
};

}  // namespace dka::lookup
