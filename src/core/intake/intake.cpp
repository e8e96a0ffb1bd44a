#include "dka/core/intake/intake.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/look_ahead.hpp"
#include "dka/core/registration/signatures.hpp"
#include "report.hpp"

namespace dka::intake {
namespace {

using namespace registration;
using DkimOutcome = message::dkim::Outcome;
using DkimFinding = message::dkim::Finding;
using net::Task;

constexpr int most_rounds = 64;

const smtp::Reply disk_full{451, "4.3.1", "The disk is full here; try again later"};

// Sent again, a mail would overrun again. Anything else may be our fault, so the sender keeps the mail.
Verdict verdict_on(const sandbox::JobFailure& failure) {
    if (!failure.is_overrun()) {
        return {Outcome::deferred, 451, "4.3.0", "Your mail could not be read just now; try again later"};
    }
    return {Outcome::refused, 550, "5.6.0",
            fmt::format("Your mail or its key takes too {} to read; send a smaller or simpler one",
                        failure.cause() == sandbox::Cause::out_of_memory ? "much memory" : "long")};
}

// Goes on once the change would survive a power cut, and is in the journal.
Task<void> write_to(store::Store& store, const store::Store::Work& work,
                    store::Store::IfJournalFails if_journal_fails) {
    std::optional<std::string> failure = "the store gave no answer";
    const std::function start = [&](net::Waiting waiting) {
        store.submit(
            work,
            [&failure, waiting = std::move(waiting)](std::optional<std::string> outcome) {
                failure = std::move(outcome);
            },
            if_journal_fails);
    };
    co_await net::wait_for(start);
    if (failure) {
        throw Failure("{}", *failure);
    }
}

}  // namespace

// One mail on its way. It lives on the event loop, and no thread waits on DNS or the disk for it.
class Intake::Mail {
public:
    Mail(Intake& intake, smtp::Received received)
        : intake_(intake),
          received_(std::move(received)),
          settings_(intake.settings_.get()),
          reading_(intake.reader_) {}

    static Task<void> run(std::unique_ptr<Mail> self, std::function<void(smtp::Reply)> answer) {
        smtp::Reply reply{250};
        if (!self->mailbox().empty()) {
            const Verdict verdict = co_await self->try_to_register();
            reply = self->conclude(verdict);
        }
        // One reply covers both recipients, and the postmaster takes mail from anyone.
        if (self->is_for(postmaster_local_part) && (reply.is_success() || reply.is_permanent())) {
            reply = co_await self->hand_to_postmaster();
        }
        reply.text += fmt::format(" (id {})", self->report_.id);
        answer(std::move(reply));
    }

private:
    Task<Verdict> register_mail() {
        const Arrival arrival = co_await read();
        auto screening = is_for_bridge() ? screen_for_bridge(arrival) : screen_for_register(arrival);
        Result<Case, Verdict> screened = co_await std::move(screening);
        if (!screened) {
            co_return screened.error();
        }
        Request& request = screened->request;
        const std::vector<net::DnsAnswer> keys =
            co_await intake_.resolver_.async_query_all(request.dkim_key_names, net::DnsType::txt);
        co_await verify(request, keys);
        report_.dkim = request.dkim;
        report_.dkim_finding = request.dkim_finding;
        Verdict verdict = co_await commit(*screened);
        // Each round lets at least one of those through who change the same list.
        for (int round = 1; verdict.is_stale && round < most_rounds; ++round) {
            const std::function work = [&] { *screened = reviewed(std::move(screened->request)); };
            co_await run_in(pool(), work);
            verdict = co_await commit(*screened);
        }
        co_return verdict;
    }

    Task<Verdict> try_to_register() {
        try {
            co_return co_await register_mail();
        } catch (const sandbox::JobFailure& failure) {
            report_.failure = failure.what();
            co_return verdict_on(failure);
        } catch (const std::exception& failure) {
            report_.failure = failure.what();
            co_return Verdict();
        }
    }

    requests::PayloadRules payload_rules() const {
        // Mail from the null sender is automatic, which the reader cannot see.
        return {policy().payload_mode, policy().key_limits, policy().takes_attached_keys && !received_.sender.empty(),
                policy().openpgp_selector};
    }

    Task<Arrival> read() {
        const requests::ReadMail request{received_.message, fmt::format("{}@{}", mailbox(), policy().hostname.str()),
                                         is_for_bridge() ? std::nullopt : std::optional(payload_rules())};
        Arrival arrival{report_.id, received_.sender.empty(), fail("unread"), received_.client_id};
        const std::function work = [&] { arrival.mail = reading_.read(request); };
        co_await run_in(pool(), work);
        report_.from = arrival.mail && arrival.mail->author ? arrival.mail->author->str() : "";
        co_return arrival;
    }

    void look_ahead_of(Request& request) {
        look_ahead(request, policy(), intake_.store_, intake_.reader_, intake_.clock_.now());
    }

    Case reviewed(Request request) {
        look_ahead_of(request);
        return intake_.bridge_ ? intake_.bridge_->review(std::move(request)) : Case{std::move(request)};
    }

    Task<Result<Case, Verdict>> screen_for_bridge(const Arrival& arrival) {
        Result<Case, Verdict> screened = tl::unexpected(Verdict());
        const std::function work = [&] {
            screened = intake_.bridge_->screen(arrival, policy());
            if (screened) {
                look_ahead_of(screened->request);
            }
        };
        co_await run_in(pool(), work);
        co_return screened;
    }

    Task<Result<Case, Verdict>> screen_for_register(const Arrival& arrival) {
        Result<Case, Verdict> screened =
            registration::screen(arrival, policy()).map([](Request request) { return Case{std::move(request)}; });
        const std::function work = [&] { screened = reviewed(std::move(screened->request)); };
        if (screened && needs_look_ahead(screened->request)) {
            co_await run_in(pool(), work);
        }
        co_return screened;
    }

    Task<void> verify(Request& request, const std::vector<net::DnsAnswer>& answers) {
        std::vector<requests::DkimKey> keys;
        for (std::size_t index = 0; index < answers.size(); ++index) {
            if (!answers[index].values.empty()) {
                keys.push_back({request.dkim_key_names[index], answers[index].values});
            }
        }
        request.dkim_finding = answers.empty() ? DkimFinding::malformed : DkimFinding::no_key;
        const std::function work = [&] { check_signatures(request, received_.message, keys, policy(), reading_); };
        if (!keys.empty()) {
            co_await run_in(pool(), work);
        }
        reading_.end_job();
        if (request.dkim != DkimOutcome::pass && std::ranges::any_of(answers, &net::DnsAnswer::failed)) {
            request.dkim = DkimOutcome::temporary_failure;
        }
    }

    Task<Verdict> commit(const Case& decided) {
        Verdict verdict;
        const store::Store::Work work = [&](store::Transaction& transaction) {
            verdict = has_room_for(&decided.request)
                          ? decided.decision(transaction, decided.request, policy(), intake_.clock_.now())
                          : Verdict{Outcome::deferred, disk_full.code, disk_full.status, disk_full.text};
        };
        using IfFails = store::Store::IfJournalFails;
        co_await write_to(intake_.store_, work, decided.request.has_valid_payload() ? IfFails::fail : IfFails::go_on);
        co_return verdict;
    }

    // The last of the disk is kept for removals. It may wait for the disk.
    bool has_room_for(const Request* request) const {
        const store::Reserve& reserve = intake_.store_.reserve();
        if (reserve.replenish()) {
            return true;
        }
        if (request != nullptr && request->has_live_token && request->has_valid_payload() &&
            !request->submission->payload->key) {
            reserve.make_room_to_remove();
            return true;
        }
        report_limit(Limit::disk_space, received_.client_id.name);
        return false;
    }

    smtp::Reply conclude(const Verdict& verdict) {
        reading_.end_job();
        const smtp::Reply reply{verdict.code, verdict.status, verdict.text};
        const bool is_dropped = (verdict.outcome == Outcome::refused || verdict.outcome == Outcome::capped) &&
                                net::is_in(received_.client, settings_->forwarders);
        report_.rejection = verdict.rejection;
        report_.count(verdict.outcome);
        report_.log(received_, mailbox(), is_dropped ? "dropped" : name_of(verdict.outcome), reply);
        std::ranges::for_each(verdict.changes, intake_.listener_.on_change);
        if (verdict.outcome <= Outcome::rejected) {
            intake_.listener_.on_queued();
        }
        return is_dropped ? smtp::Reply{250, "2.0.0", "Dropped: " + verdict.text} : reply;
    }

    Task<smtp::Reply> hand_to_postmaster() {
        smtp::Reply reply;
        report_.failure.clear();
        const std::function work = [&] {
            reply = has_room_for(nullptr) ? take_postmaster_mail(report_.id, received_, settings_->postmaster,
                                                                 intake_.store_, intake_.clock_.now())
                                          : disk_full;
        };
        try {
            co_await run_in(intake_.postmaster_pool_, work);
        } catch (const std::exception& failure) {
            report_.failure = failure.what();
        }
        report_.log(received_, postmaster_local_part, reply.is_success() ? "accepted" : "deferred", reply);
        intake_.listener_.on_queued();
        co_return reply;
    }

    Task<void> run_in(net::FairWorkers& pool, const std::function<void()>& work) const {
        return pool.run(received_.client_id, work);
    }

    net::FairWorkers& pool() const { return is_for_bridge() ? intake_.bridge_pool_ : intake_.mail_pool_; }
    const Policy& policy() const { return settings_->policy; }
    bool is_for(std::string_view local_part) const { return is_among(local_part, received_.mailboxes); }
    bool is_for_bridge() const {
        return !is_for(registration_local_part) && intake_.bridge_ && is_for(intake_.bridge_->local_part);
    }
    // Empty if it is only for the postmaster.
    std::string_view mailbox() const {
        if (is_for_bridge()) {
            return intake_.bridge_->local_part;
        }
        return is_for(registration_local_part) ? registration_local_part : "";
    }

    Intake& intake_;
    smtp::Received received_;
    std::shared_ptr<const Settings> settings_;
    requests::MailReading reading_;
    Report report_{hex_encode(crypto::random_bytes(8))};
};

Intake::Intake(store::Store& store, requests::Reader& reader, net::Resolver& resolver, const Live<Settings>& settings,
               const Clock& clock, Listener listener, std::optional<Bridge> bridge)
    : store_(store),
      reader_(reader),
      resolver_(resolver),
      settings_(settings),
      clock_(clock),
      listener_(std::move(listener)),
      bridge_(std::move(bridge)) {}

void Intake::receive(net::Loop& loop, smtp::Received received, std::function<void(smtp::Reply)> reply) {
    loop.spawn(Mail::run(std::make_unique<Mail>(*this, std::move(received)), std::move(reply)));
}

}  // namespace dka::intake
