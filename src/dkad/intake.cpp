#include "intake.hpp"

#include "audit.hpp"
#include "dka/base/crypto.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/metrics.hpp"
#include "dka/base/text.hpp"
#include "dka/registration/registrar.hpp"

namespace dka::dkad {
namespace {

namespace dkim = mail::dkim;
using registration::Outcome;
using registration::Verdict;

metrics::Counter registrations("dkad_registrations_total",
                               "Mails that ask for a token or a change, by what became of them.", "result",
                               {registration::outcome_names.begin(), registration::outcome_names.end()});
metrics::Counter rejections("dkad_rejections_total", "Rejected payloads, by reason.", "reason",
                            {reason_codes.begin(), reason_codes.end()});
metrics::Counter signatures("dkad_dkim_total", "DKIM checks of mail that passed screening, by outcome.", "result",
                            {dkim::outcome_names.begin(), dkim::outcome_names.end()});

}  // namespace

struct Intake::Mail {
    std::string id = hex_encode(crypto::random_bytes(8));
    smtp::Received received;
    std::function<void(smtp::Reply)> reply;
    std::shared_ptr<const IntakeSettings> settings;
    std::string_view mailbox = registration_local_part;
    std::optional<registration::Request> request;
    decltype(registration::Case::decision) decision;
    dkim::FetchedKeys keys;
    std::atomic<std::size_t> keys_awaited = 0;
    Verdict verdict;
    std::string failure;

    bool is_for(std::string_view local_part) const { return is_among(local_part, received.mailboxes); }

    void log(std::string_view to, std::string_view result, const smtp::Reply& answer) const {
        const std::string from = request ? request->sender.str() : verdict.sender;
        log::event(failure.empty() ? log::Level::info : log::Level::error, "mail",
                   {{"id", id},
                    {"client", received.client.str()},
                    {"to", to},
                    {"from", from},
                    {"envelope", from.empty() ? std::string_view(received.sender) : ""},
                    {"result", result},
                    {"reason", verdict.reason ? code_of(*verdict.reason) : ""},
                    {"dkim", request ? dkim::name_of(request->dkim) : ""},
                    {"reply", answer.is_success() ? "" : fmt::format("{} {}", answer.code, answer.text)},
                    {"error", failure}});
    }

    void answer(smtp::Reply answer) {
        answer.text += fmt::format(" (id {})", id);
        std::exchange(reply, nullptr)(std::move(answer));
    }
};

Intake::Intake(store::Store& store, net::Resolver& resolver, const Live<IntakeSettings>& settings, const Clock& clock,
               Listener listener, std::optional<Bridge> bridge)
    : store_(store),
      resolver_(resolver),
      settings_(settings),
      clock_(clock),
      listener_(std::move(listener)),
      bridge_(std::move(bridge)) {}

void Intake::receive(smtp::Received received, std::function<void(smtp::Reply)> reply) {
    const auto mail = std::make_shared<Mail>();
    mail->received = std::move(received);
    mail->reply = std::move(reply);
    mail->settings = settings_.get();
    if (mail->is_for(registration_local_part)) {
        run_on(readers_, &Intake::screen, mail);
    } else if (bridge_ && mail->is_for(bridge_->local_part)) {
        mail->mailbox = bridge_->local_part;
        run_on(bridge_reader_, &Intake::screen, mail);
    } else {
        run_on(postmaster_, &Intake::hand_to_postmaster, mail);
    }
}

void Intake::run_on(Workers& workers, Step step, const SharedMail& mail) {
    workers.post([this, step, mail] {
        try {
            (this->*step)(mail);
        } catch (const std::exception& failure) {
            mail->failure = failure.what();
            mail->log(mail->received.mailboxes.front(), name_of(Outcome::deferred), {});
            mail->answer({});
        }
    });
}

Result<registration::Case, Verdict> Intake::read(const Mail& mail) const {
    const registration::Arrival arrival{mail.id, mail.received.message, mail.received.sender.empty()};
    if (mail.mailbox != registration_local_part) {
        return bridge_->screen(arrival, mail.settings->policy);
    }
    return registration::screen(arrival, mail.settings->policy).map([&](registration::Request request) {
        return bridge_ ? bridge_->review(std::move(request)) : registration::Case{std::move(request)};
    });
}

void Intake::screen(const SharedMail& mail) {
    auto screened = read(*mail);
    if (!screened) {
        mail->verdict = std::move(screened.error());
        conclude(mail);
        return;
    }
    mail->request = std::move(screened->request);
    mail->decision = std::move(screened->decision);
    if (mail->request->dkim_key_names.empty()) {
        decide(mail);
    } else {
        fetch_keys(mail);
    }
}

void Intake::fetch_keys(const SharedMail& mail) {
    for (const std::string& name : mail->request->dkim_key_names) {
        mail->keys[name];
    }
    mail->keys_awaited = mail->keys.size();
    for (auto& [name, key] : mail->keys) {
        resolver_.query(name, net::DnsType::txt, [this, mail, slot = &key](net::DnsAnswer answer) {
            *slot = {answer.failed(), std::move(answer.values)};
            if (--mail->keys_awaited == 0) {
                run_on(readers_, &Intake::decide, mail);
            }
        });
    }
}

void Intake::decide(const SharedMail& mail) {
    registration::Request& request = *mail->request;
    request.dkim = dkim::verify(mail->received.message, request.sender.domain(), mail->keys);
    signatures.count(dkim::name_of(request.dkim));
    store_.submit(
        [this, mail](store::Transaction& transaction) {
            mail->verdict = mail->decision(transaction, *mail->request, mail->settings->policy, clock_.now());
        },
        [this, mail](std::optional<std::string> failure) {
            if (failure) {
                mail->verdict = Verdict();
                mail->failure = std::move(*failure);
            }
            conclude(mail);
        });
}

void Intake::conclude(const SharedMail& mail) {
    const Verdict& verdict = mail->verdict;
    smtp::Reply reply{verdict.code, verdict.status, verdict.text};
    const bool is_dropped = (verdict.outcome == Outcome::refused || verdict.outcome == Outcome::capped) &&
                            net::is_in(mail->received.client, mail->settings->forwarders);
    registrations.count(name_of(verdict.outcome));
    if (verdict.reason) {
        rejections.count(code_of(*verdict.reason));
    }
    mail->log(mail->mailbox, is_dropped ? "dropped" : name_of(verdict.outcome), reply);
    if (verdict.change) {
        listener_.on_change(verdict.change->name);
        audit(name_of(verdict.outcome), verdict.change->name, verdict.change->version, mail->id);
    }
    if (verdict.outcome <= Outcome::rejected) {
        listener_.on_queued();
    }
    // One reply covers both recipients, and the postmaster takes mail from anyone.
    if (mail->is_for(postmaster_local_part) && (reply.is_success() || reply.is_permanent() || is_dropped)) {
        run_on(postmaster_, &Intake::hand_to_postmaster, mail);
    } else {
        mail->answer(is_dropped ? smtp::Reply{250, "2.0.0", "Dropped: " + verdict.text} : std::move(reply));
    }
}

void Intake::hand_to_postmaster(const SharedMail& mail) {
    smtp::Reply reply =
        take_postmaster_mail(mail->id, mail->received, mail->settings->postmaster, store_, clock_.now());
    mail->log(postmaster_local_part, reply.is_success() ? "accepted" : "deferred", reply);
    listener_.on_queued();
    mail->answer(std::move(reply));
}

}  // namespace dka::dkad
