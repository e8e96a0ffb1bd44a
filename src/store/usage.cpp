#include "dka/store/usage.hpp"

#include "database.hpp"
#include "sealer.hpp"

namespace dka::store {
namespace {

std::int64_t minute_of(Time time) {
    return to_unix(time) / 60;
}

}  // namespace

std::size_t Usage::in_last_hour(std::string_view allowance, Time now) const {
    return connection_
        .first(
            "SELECT CAST(coalesce(sum(mails), 0) AS BIGINT) FROM usage "
            "WHERE allowance = $1 AND minute BETWEEN $2 AND $3",
            {Blob{sealer_.allowance_id(allowance)}, minute_of(now) - 60, minute_of(now + clock_tolerance)})
        ->number(0);
}

void Usage::count(std::string_view allowance, Time now) {
    connection_.run(
        "INSERT INTO usage (allowance, minute, mails) VALUES ($1, $2, 1) "
        "ON CONFLICT (allowance, minute) DO UPDATE SET mails = usage.mails + 1",
        {Blob{sealer_.allowance_id(allowance)}, minute_of(now)});
}

void Usage::forget_old(Time now) {
    connection_.run("DELETE FROM usage WHERE minute < $1", {minute_of(now) - 60});
}

void Usage::forget_future(Time now) {
    connection_.run("DELETE FROM usage WHERE minute > $1", {minute_of(now + clock_tolerance)});
}

}  // namespace dka::store
