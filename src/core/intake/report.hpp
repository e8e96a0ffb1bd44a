#pragma once

#include "dka/core/registration/verdict.hpp"
#include "dka/formats/message/dkim.hpp"
#include "dka/net/smtp/received.hpp"

namespace dka::intake {

// What the log and the metrics are told of one mail.
struct Report {
    std::string id;
    // These two are filled in as far as the mail got.
    std::string from;
    std::optional<message::dkim::Outcome> dkim;
    // Of ours or of the reader's, as opposed to a fault in the mail.
    std::string failure;
    std::optional<Rejection> rejection;
    message::dkim::Finding dkim_finding = message::dkim::Finding::pass;

    void count(registration::Outcome outcome) const;
    void log(const smtp::Received& received, std::string_view to, std::string_view result,
             const smtp::Reply& reply) const;
};

}  // namespace dka::intake
