#include "dka/features/acme/renewer.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "order_context.hpp"

namespace dka::acme {
namespace {

using namespace std::chrono_literals;

metrics::Counter orders("dkad_acme_orders_total", "Attempts to get a certificate, by result.", "result",
                        {"issued", "refused", "unreachable"});

struct GivenUp : std::exception {};

}  // namespace

Renewer::Renewer(store::Store& store, Settings settings, Dns dns, const Clock& clock, std::string node,
                 Listener on_change)
    : store_(store),
      settings_(std::move(settings)),
      dns_(dns),
      clock_(clock),
      on_change_(std::move(on_change)),
      lease_(store, "acme", std::move(node)) {
    try {
        follow();
    } catch (const Failure& failure) {
        log::error("the certificates cannot be read for now: {}", failure.what());
    }
    following_.emplace("acme-follow", [this] { return follow(); });
    working_.emplace("acme", [this] { return work(); });
}

SharedState Renewer::read(const std::vector<std::string>& names) const {
    SharedState shared;
    store_.read([&](const store::Transaction& transaction) { shared = SharedState::read(transaction.notes, names); });
    return shared;
}

Routine::Pause Renewer::follow() {
    std::int64_t revision = 0;
    store_.read([&](const store::Transaction& transaction) { revision = SharedState::revision_in(transaction.notes); });
    if (revision != shared_.get()->revision) {
        SharedState shared = read(settings_.names);
        on_change_(shared);
        shared_.set(std::move(shared));
    }
    return 250ms;
}

Renewer::Task Renewer::task_for(const SharedState& shared, const std::string& name) const {
    const Time now = clock_.now();
    const ManagedName& managed = shared.managed_names.at(name);
    if (shared.account.backoff.is_waiting(now)) {
        return Task::none;
    }
    // A change of authority or contact is made once, or nodes whose configs differ would make it back and forth.
    const bool is_foreign = managed.directory != settings_.directory.text;
    if (now >= managed.renew_at || managed.is_leaked || (is_foreign && managed.obtained_at <= started_at_)) {
        const auto unresolved = unresolved_.find(name);
        const bool must_wait = unresolved != unresolved_.end() && Steady::now() < unresolved->second.look_at;
        return managed.backoff.is_waiting(now) || must_wait ? Task::none : Task::order;
    }
    const bool has_new_contact = !has_opened_account_ && shared.account.contact != settings_.contact;
    const bool is_time_to_ask = now >= managed.ask_at || is_in_the_future(managed.ask_at - longest_retry_after, now);
    const bool has_cause = is_time_to_ask || has_new_contact || shared.account.backoff.outages > 0;
    return has_cause && !is_foreign ? Task::ask : Task::none;
}

Routine::Pause Renewer::work() try {
    const auto seen = shared_.get();
    if (seen->revision < 0) {
        return 500ms;
    }
    if (!has_hurried_) {
        hurry();
    }
    for (const std::string& name : settings_.names) {
        if (task_for(*seen, name) == Task::none || !lease_.hold(clock_.now())) {
            continue;
        }
        // Another node may have done it since.
        SharedState shared = read({name});
        const Task task = task_for(shared, name);
        if (task == Task::order && shared.managed_names[name].chain.empty() && is_unresolved(name)) {
            note_unresolved(name, shared.managed_names[name]);
        } else if (task != Task::none) {
            carry_out(task, name, shared);
        }
        pause(0ms);
    }
    lease_.release();
    return 500ms;
} catch (const GivenUp&) {
    return 500ms;
}

void Renewer::hurry() {
    store_.write([&](store::Transaction& transaction) {
        SharedState shared = SharedState::read(transaction.notes, settings_.names);
        // Another authority has limits of its own.
        const auto hurried = [&](Backoff backoff) {
            backoff.hurry();
            return shared.account.directory == settings_.directory.text ? backoff : Backoff();
        };
        shared.account.backoff = hurried(shared.account.backoff);
        SharedState::put(transaction.notes, shared.account);
        for (auto& [name, managed] : shared.managed_names) {
            if (managed.backoff.retry_at != Time() || !managed.leaked_chain.empty()) {
                managed.backoff = hurried(managed.backoff);
                managed.ask_at = managed.leaked_chain.empty() ? managed.ask_at : Time();
                SharedState::put(transaction.notes, name, managed);
            }
        }
    });
    has_hurried_ = true;
}

// Looking for ourselves spends none of the failed validations that the authority allows.
bool Renewer::is_unresolved(const std::string& name) {
    const auto addresses = dns_.resolver.addresses_of(name);
    if (!addresses || !addresses->empty()) {
        unresolved_.erase(name);
        return false;
    }
    const auto now = Steady::now();
    Unresolved& waiting = unresolved_.try_emplace(name, Unresolved{now, now}).first->second;
    waiting.look_at = now + std::clamp<Steady::duration>((now - waiting.since) / 4, 2s, 1min);
    return true;
}

void Renewer::note_unresolved(const std::string& name, ManagedName managed) {
    const std::string reason = name + " has no address in DNS yet";
    if (std::exchange(managed.backoff.reason, reason) != reason) {
        log::warning("{}, and gets its certificate once it has", reason);
        store_.write([&](store::Transaction& transaction) { SharedState::put(transaction.notes, name, managed); });
    }
}

void Renewer::carry_out(Task task, const std::string& name, SharedState& shared) {
    Account& account = shared.account;
    ManagedName& managed = shared.managed_names[name];
    const Client::Pause pausing = [this](auto duration) { pause(duration); };
    // Whose failure it would be.
    Backoff* backoff = &account.backoff;
    try {
        Client client(settings_, dns_.finds_authority ? &dns_.resolver : nullptr, is_abandoned_, pausing);
        const OrderContext context{settings_, store_, clock_, client, pausing, account};
        open_account(context);
        has_opened_account_ = true;
        account.backoff = {};
        backoff = &managed.backoff;
        if (task == Task::order) {
            order_certificate(context, name, managed);
            orders.count("issued");
        }
        ask_when_to_renew(context, name, managed);
        revoke_leaked_certificate(context, name, managed);
    } catch (const Problem& problem) {
        const Time now = clock_.now();
        if (forget_account_if_gone(account, problem) || problem.is_outage || backoff == &account.backoff) {
            backoff->note_outage(problem.what(), now, problem.retry_after);
        } else {
            backoff->note_refusal(problem.what(), now, problem.retry_after);
        }
        log::error("no {} for {}: {}; the next try is in {}",
                   task == Task::order ? "new certificate" : "renewal information", name, problem.what(),
                   describe_duration(backoff->retry_at - now));
        if (task == Task::order) {
            orders.count(problem.is_outage ? "unreachable" : "refused");
        }
    }
    store_.write([&](store::Transaction& transaction) {
        SharedState::put(transaction.notes, account);
        SharedState::put(transaction.notes, name, managed);
        SharedState::put(transaction.notes, Challenge());
    });
}

void Renewer::pause(std::chrono::milliseconds duration) {
    for (const auto end = Steady::now() + duration;; std::this_thread::sleep_for(50ms)) {
        if (is_abandoned_ || !lease_.hold(clock_.now())) {
            throw GivenUp();
        }
        if (Steady::now() >= end) {
            return;
        }
    }
}

}  // namespace dka::acme
