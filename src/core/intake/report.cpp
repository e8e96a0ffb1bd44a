#include "report.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/token.hpp"

namespace dka::intake {
namespace {

namespace dkim = message::dkim;

metrics::Counter registrations("dkad_registrations_total",
                               "Mails that ask for a token or a change, by what became of them.", "result",
                               {registration::outcome_names.begin(), registration::outcome_names.end()});
metrics::Counter rejections("dkad_rejections_total", "Rejected payloads, by reason.", "reason",
                            {reason_codes.begin(), reason_codes.end()});
metrics::Counter signatures("dkad_dkim_total", "DKIM checks of mail that passed screening, by outcome.", "result",
                            {dkim::outcome_names.begin(), dkim::outcome_names.end()});

}  // namespace

void Report::count(registration::Outcome outcome) const {
    registrations.count(name_of(outcome));
    if (rejection) {
        rejections.count(code_of(rejection->reason));
    }
    if (dkim) {
        signatures.count(name_of(*dkim));
    }
}

void Report::log(const smtp::Received& received, std::string_view to, std::string_view result,
                 const smtp::Reply& reply) const {
    log::event(failure.empty() ? log::Level::info : log::Level::error, "mail",
               {{"id", id},
                {"client", received.client.to_string()},
                {"to", to},
                {"from", mask_tokens(from)},
                {"envelope", from.empty() ? mask_tokens(received.sender) : ""},
                {"result", result},
                {"reason", rejection ? code_of(rejection->reason) : ""},
                {"dkim", dkim ? name_of(*dkim) : ""},
                {"dkim_cause", dkim == dkim::Outcome::fail ? name_of(dkim_finding) : ""},
                {"detail", rejection ? mask_tokens(replace_all(rejection->explanation.str(), "\n", " ")) : ""},
                {"reply", reply.is_success() ? "" : fmt::format("{} {}", reply.code, mask_tokens(reply.text))},
                {"error", mask_tokens(failure)}});
}

}  // namespace dka::intake
