#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dka/formats/protocol/record.hpp"
#include "dka/formats/protocol/rejection.hpp"

namespace dka::registration {

// What became of a mail. The first four are answered by a letter.
enum class Outcome {
    token,
    stored,
    deleted,
    rejected,
    // It was applied when it first came.
    duplicate,
    // Automatic mail.
    ignored,
    // It cannot be read, or its sender is not one of ours.
    refused,
    capped,
    // It may do better later.
    deferred,
};

constexpr std::array<std::string_view, 9> outcome_names{"token",   "stored",  "deleted", "rejected", "duplicate",
                                                        "ignored", "refused", "capped",  "deferred"};

constexpr std::string_view name_of(Outcome outcome) {
    return outcome_names.at(static_cast<std::size_t>(outcome));
}

struct Verdict {
    Outcome outcome = Outcome::deferred;
    // The SMTP reply.
    int code = 451;
    std::string status = "4.3.0";
    std::string text = "Your mail could not be stored; try again later";

    std::optional<Rejection> rejection;
    std::vector<RecordName> changes;
    // A list has changed since the look ahead. Nothing was done, and another look may mend that at once.
    bool is_stale = false;

    static Verdict accepted(Outcome outcome) { return {outcome, 250, "2.0.0", "Accepted"}; }
};

}  // namespace dka::registration
