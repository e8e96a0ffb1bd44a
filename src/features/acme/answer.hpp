#pragma once

#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/result.hpp"

namespace dka::acme {

// What an authority answered.
struct Answer {
    long status = 0;
    std::string body;
    std::string location;
    Seconds retry_after{};

    // A text in the JSON of the body, by a pointer such as "/challenges/0/url". Empty if there is none.
    std::string text(const std::string& pointer) const;
    // The pointers to the items of an array.
    std::vector<std::string> items(const std::string& pointer) const;
};

// The authority said no, or could not be asked.
class Problem : public Failure {
public:
    static Problem unreachable(std::string_view why) { return {"", why, Seconds(0), true}; }
    static Problem refused(std::string_view why) { return {"", why, Seconds(0), false}; }
    // Of the problem document (RFC 8555 6.7) at this place in an answer.
    static Problem in(const Answer& answer, const std::string& pointer = "");

    bool is_passing() const { return is_outage || type == "rateLimited"; }

    // Without its namespace, such as "badNonce".
    std::string type;
    Seconds retry_after;
    bool is_outage;

private:
    Problem(std::string kind, std::string_view why, Seconds pause, bool is_down)
        : Failure("{}", why), type(std::move(kind)), retry_after(pause), is_outage(is_down) {}
};

}  // namespace dka::acme
