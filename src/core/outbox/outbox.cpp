#include "dka/core/outbox/outbox.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/base/base/text.hpp"
#include "dka/store/recent_deliveries.hpp"

namespace dka::outbox {
namespace {

using namespace std::chrono_literals;
using namespace delivery;
using net::Task;
using store::Priority;

constexpr std::array priorities{Priority::token_holder, Priority::signed_sender, Priority::anyone, Priority::postmaster,
                                Priority::heavy_client};
// These count deliveries, and their clients are destinations.
constexpr Shares pool_limits{.overall = 128, .per_client = 4};
// More are claimed than are delivered at once, so that one sync of the store serves many deliveries.
constexpr std::size_t mails_per_destination = 64;
constexpr std::size_t mails_per_pool = 2 * mails_per_destination * pool_limits.overall / pool_limits.per_client;
constexpr Seconds lease = 30s;
constexpr Seconds upkeep_interval = 10s;
constexpr Seconds stop_timeout = 5s;
constexpr Seconds longest_retry_delay = 1h;

// The first three are in the order of Delivery.
const std::vector<std::string_view> results{"sent", "deferred", "refused", "expired"};
metrics::Counter deliveries("dkad_deliveries_total", "Attempts to deliver outgoing mail, by result.", "result",
                            results);

void report(std::string_view id, const Delivery& delivery) {
    const auto* sent = std::get_if<Sent>(&delivery);
    const auto level_of_failure = is_our_fault(delivery) ? log::Level::error : log::Level::warning;
    deliveries.count(delivery.index());
    log::event(sent != nullptr ? log::Level::info : level_of_failure, "delivery",
               {{"id", id},
                {"result", results.at(delivery.index())},
                {"detail", detail_of(delivery)},
                {"fix", fix_of(delivery)},
                {"tls", sent != nullptr && sent->security ? name_of(*sent->security) : ""}});
}

void report_expiry(std::string_view id) {
    deliveries.count(results.size() - 1);
    log::event(log::Level::warning, "delivery",
               {{"id", id}, {"result", results.back()}, {"detail", "it could not be delivered while it was of use"}});
}

std::size_t pool_of(Priority priority) {
    return priority < Priority::anyone ? 0 : 1;
}

}  // namespace

Seconds retry_delay(std::int64_t failed_attempts, Seconds age) {
    const Seconds doubling = 10s * (1 << std::clamp<std::int64_t>(failed_attempts - 1, 0, 10));
    return std::min(doubling, std::clamp<Seconds>(age / 15, 4min, longest_retry_delay));
}

Outbox::Outbox(store::Store& store, net::Loop& loop, const Live<Settings>& settings, const Clock& clock,
               std::string node)
    : store_(store),
      loop_(loop),
      settings_(settings),
      clock_(clock),
      node_(std::move(node)),
      pools_{net::FairPool(pool_limits), net::FairPool(pool_limits)} {
    refresher_->spawn(keep_policies_fresh());
    const std::lock_guard lock(mutex_);
    dispatcher_ = std::make_unique<Routine>("outbox", [this] { return dispatch(); });
}

Outbox::~Outbox() {
    is_stopping_ = true;
    std::unique_ptr<Routine> dispatcher;
    {
        const std::lock_guard lock(mutex_);
        dispatcher.swap(dispatcher_);
    }
    dispatcher.reset();
    refresher_.reset();
    deliveries_->wait_for(stop_timeout);
    is_cancelling_ = true;
    deliveries_.reset();
    collect_attempts();
    if (unrecorded_.empty()) {
        return;
    }
    try {
        store_.write([&](store::Transaction& transaction) {
            record_attempts(transaction, clock_.now());
            transaction.queue.release_all(node_, clock_.now());
        });
    } catch (const std::exception& failure) {
        log::error("the last deliveries were not recorded, and will be repeated: {}", failure.what());
    }
}

void Outbox::wake() {
    const std::lock_guard lock(mutex_);
    if (dispatcher_) {
        dispatcher_->wake();
    }
}

void Outbox::collect_attempts() {
    const std::lock_guard lock(mutex_);
    std::ranges::move(finished_, std::back_inserter(unrecorded_));
    finished_.clear();
}

Task<void> Outbox::keep_policies_fresh() {
    log::Throttle throttle;
    for (net::Timer timer(loop_.executor());;) {
        try {
            const auto settings = settings_.get();
            for (const Domain& domain : settings->domains) {
                co_await settings->transport->refresh(domain);
            }
            timer.expires_after(1h);
        } catch (const std::exception& failure) {
            if (!is_stopping_ && throttle.allows()) {
                log::error("policies: {}", failure.what());
            }
            timer.expires_after(1s);
        }
        co_await timer.async_wait(net::use_task);
    }
}

store::Wanted Outbox::room_for(Priority priority) const {
    store::Wanted wanted{priority};
    std::map<std::string_view, std::size_t> by_domain;
    std::size_t in_pool = 0;
    bool has_same_priority = false;
    for (const auto& [id, held] : in_hand_) {
        if (pool_of(held.priority) == pool_of(priority)) {
            ++in_pool;
            has_same_priority = has_same_priority || held.priority == priority;
            if (++by_domain[held.domain.str()] == mails_per_destination) {
                wanted.except.push_back(held.domain);
            }
        }
    }
    const std::size_t capacity = settings_.get()->transport->is_direct() ? mails_per_pool : mails_per_destination;
    // Mail for the postmaster can be large, and is held in memory.
    const std::size_t batch = priority != Priority::postmaster ? mails_per_destination : has_same_priority ? 0 : 1;
    wanted.limit = std::min(batch, capacity - std::min(capacity, in_pool));
    return wanted;
}

bool Outbox::has_work(Time now) {
    bool is_due = !unrecorded_.empty() || !has_released_ || Steady::now() >= next_upkeep_;
    if (!is_due) {
        store_.read([&](const store::Transaction& transaction) {
            is_due = std::ranges::any_of(
                priorities, [&](Priority priority) { return transaction.queue.has_due(room_for(priority), now); });
        });
    }
    return is_due;
}

Routine::Pause Outbox::dispatch() {
    collect_attempts();
    const Time now = clock_.now();
    if (!has_work(now)) {
        if (in_hand_.empty() && std::exchange(has_delivered_, false)) {
            settings_.get()->transport->hang_up();
        }
        return 500ms;
    }
    has_delivered_ = has_delivered_ || !unrecorded_.empty();
    for (const Attempt& attempt : unrecorded_) {
        in_hand_.erase(attempt.queued.mail.id);
    }
    const bool is_upkeep = Steady::now() >= next_upkeep_;
    std::vector<std::string> expired;
    std::vector<store::QueuedMail> claimed;
    store_.write([&](store::Transaction& transaction) {
        store::Queue& queue = transaction.queue;
        if (!has_released_) {
            queue.release_all(node_, now);
        }
        record_attempts(transaction, now);
        if (is_upkeep) {
            expired = keep_up(transaction, now);
        }
        claimed = claim(queue, now);
    });
    has_released_ = true;
    unrecorded_.clear();
    next_upkeep_ = is_upkeep ? Steady::now() + upkeep_interval : next_upkeep_;
    for (const std::string& id : expired) {
        report_expiry(id);
    }
    for (store::QueuedMail& queued : claimed) {
        start(std::move(queued));
    }
    // Mail for other destinations may lie behind a full batch.
    return claimed.size() >= mails_per_destination ? 0ms : 500ms;
}

std::vector<std::string> Outbox::keep_up(store::Transaction& transaction, Time now) const {
    store::Queue& queue = transaction.queue;
    for (const auto& [id, held] : in_hand_) {
        queue.renew(node_, id, now + lease);
    }
    queue.hurry_distant(now, lease, longest_retry_delay);
    const Time earliest = clock_.earliest();
    const bool is_settled = clock_.is_settled();
    transaction.usage.forget_old(earliest);
    // The machine may have started with the wrong time, so what had expired by then is kept for a while.
    if (is_settled) {
        transaction.tokens.forget_old(earliest);
        transaction.pending.erase_expired(earliest);
        queue.redate_future(now);
        transaction.tokens.forget_future(now);
        transaction.usage.forget_future(now);
    }
    return queue.erase_expired(is_settled ? Time() : started_at_, earliest);
}

void Outbox::record_attempts(store::Transaction& transaction, Time now) const {
    std::map<Domain, std::vector<bool>> refusals;
    for (const Attempt& attempt : unrecorded_) {
        if (!attempt.delivery) {
            continue;
        }
        const store::OutgoingMail& mail = attempt.queued.mail;
        const auto* retry = std::get_if<RetryLater>(&*attempt.delivery);
        if (retry != nullptr) {
            transaction.queue.postpone(mail.id, now + retry_delay(attempt.queued.attempts + 1, now - mail.created_at),
                                       retry->detail);
        } else {
            transaction.queue.erase(mail.id);
        }
        // Mail that is kept for a fault of ours counts once, so that it still shows after it has expired.
        const bool counts = retry == nullptr || (retry->is_our_fault && attempt.queued.attempts == 0);
        if (counts && mail.priority != Priority::postmaster) {
            refusals[mail.recipient.domain()].push_back(!std::holds_alternative<Sent>(*attempt.delivery));
        }
    }
    for (const auto& [domain, marks] : refusals) {
        store::RecentDeliveries::add(transaction.notes, domain, marks, now);
    }
}

std::vector<store::QueuedMail> Outbox::claim(store::Queue& queue, Time now) const {
    std::vector<store::QueuedMail> claimed;
    for (const Priority priority : priorities) {
        store::Wanted wanted = room_for(priority);
        const std::size_t taken = std::ranges::count(
            claimed, pool_of(priority), [](const store::QueuedMail& queued) { return pool_of(queued.mail.priority); });
        wanted.limit -= std::min(wanted.limit, taken);
        std::ranges::move(queue.claim(node_, wanted, now, now + lease), std::back_inserter(claimed));
    }
    return claimed;
}

void Outbox::start(store::QueuedMail queued) {
    const Held held{queued.mail.priority, queued.mail.recipient.domain()};
    if (in_hand_.emplace(queued.mail.id, held).second) {
        deliveries_->spawn(carry_out({std::move(queued)}));
    }
}

// Mail can wait long for its turn, and the operator may drop it or erase its recipient meanwhile.
bool Outbox::was_dropped(const Attempt& attempt) const try {
    bool is_queued = true;
    store_.read([&](const store::Transaction& store) { is_queued = store.queue.has(attempt.queued.mail.id); });
    return !is_queued;
} catch (const std::exception&) {
    // The dispatcher reports a failing store.
    return false;
}

Task<void> Outbox::carry_out(Attempt attempt) {
    try {
        attempt.delivery = co_await deliver_in_turn(attempt);
    } catch (const std::exception& failure) {
        attempt.delivery = RetryLater{failure.what()};
    }
    // A delivery that we have cut short was no attempt, and the mail stays due.
    if (is_cancelling_ && attempt.delivery && std::holds_alternative<RetryLater>(*attempt.delivery)) {
        attempt.delivery.reset();
    }
    if (attempt.delivery) {
        if (is_our_fault(*attempt.delivery)) {
            std::get<RetryLater>(*attempt.delivery).detail.insert(0, our_fault_mark);
        }
        report(attempt.queued.mail.id, *attempt.delivery);
    }
    {
        const std::lock_guard lock(mutex_);
        finished_.push_back(std::move(attempt));
    }
    wake();
}

Task<std::optional<Delivery>> Outbox::deliver_in_turn(const Attempt& attempt) {
    const store::OutgoingMail& mail = attempt.queued.mail;
    const std::string destination = settings_.get()->transport->is_direct() ? mail.recipient.domain().str() : "";
    const auto slot = co_await pools_.at(pool_of(mail.priority)).acquire(destination, pool_limits.per_client);
    bool is_wanted = !is_stopping_ && clock_.now() < mail.expires_at;
    const std::function ask_the_store = [&] { is_wanted = !was_dropped(attempt); };
    if (is_wanted && Steady::now() - attempt.claimed_at > 1s) {
        co_await net::run_on(helpers_, ask_the_store);
    }
    if (!is_wanted) {
        co_return std::nullopt;
    }
    co_return co_await deliver(mail);
}

Task<Delivery> Outbox::deliver(const store::OutgoingMail& mail) {
    const auto settings = settings_.get();
    if (mail.priority == Priority::postmaster) {
        co_return co_await forward_to_postmaster(mail, *settings);
    }
    Message message{settings->sender, mail.recipient};
    const std::function sign = [&] { message.text = settings->signer.sign(mail.message, settings->route); };
    co_await net::run_on(helpers_, sign);
    co_return co_await settings->transport->deliver(message);
}

// Anyone can write to the postmaster, so that mail is not signed as ours, and it must not bounce back to us.
Task<Delivery> Outbox::forward_to_postmaster(const store::OutgoingMail& mail, const Settings& settings) {
    const Message message{"", mail.recipient, mail.message};
    const Delivery delivery = co_await settings.transport->deliver(message);
    const bool is_last_chance = clock_.now() + 2 * longest_retry_delay > mail.expires_at;
    if (std::holds_alternative<Sent>(delivery) || (std::holds_alternative<RetryLater>(delivery) && !is_last_chance)) {
        co_return delivery;
    }
    bool is_kept = false;
    const std::function keep = [&] { is_kept = settings.keep_for_postmaster(mail.message); };
    co_await net::run_on(helpers_, keep);
    if (!is_kept) {
        co_return RetryLater{detail_of(delivery)};
    }
    co_return Refused{detail_of(delivery) + "; it is kept in the postmaster's Maildir"};
}

}  // namespace dka::outbox
