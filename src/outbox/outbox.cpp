#include "dka/outbox/outbox.hpp"

#include "dka/base/log.hpp"
#include "dka/base/metrics.hpp"
#include "dka/base/text.hpp"

namespace dka::outbox {
namespace {

using namespace std::chrono_literals;
using namespace transport;

constexpr std::size_t threads_per_lane = 4;
// More than there are threads, so that one sync of the store serves many deliveries.
constexpr std::size_t mails_per_lane = 64;
constexpr Seconds lease = 30s;
constexpr Seconds upkeep_interval = 10s;
constexpr Seconds stopping_patience = 5s;
constexpr Seconds longest_retry_delay = 1h;

// The first three are in the order of Delivery.
const std::vector<std::string_view> results{"sent", "deferred", "refused", "expired"};
metrics::Counter deliveries("dkad_deliveries_total", "Attempts to deliver outgoing mail, by result.", "result",
                            results);

void report(std::string_view id, std::size_t result, std::string_view detail) {
    deliveries.count(result);
    log::event(result == 0 ? log::Level::info : log::Level::warning, "delivery",
               {{"id", id}, {"result", results.at(result)}, {"detail", detail}});
}

}  // namespace

Seconds retry_delay(std::int64_t failed_attempts, Seconds age) {
    const Seconds doubling = 10s * (1 << std::clamp<std::int64_t>(failed_attempts - 1, 0, 10));
    return std::min(doubling, std::clamp<Seconds>(age / 15, 4min, longest_retry_delay));
}

Outbox::Outbox(store::Store& store, const Live<Settings>& settings, const Clock& clock, std::string node)
    : store_(store), settings_(settings), clock_(clock), node_(std::move(node)) {
    for (Lane& lane : lanes_) {
        lane.threads.emplace("deliver", threads_per_lane);
    }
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
    for (const auto deadline = Steady::now() + stopping_patience; running_ > 0 && Steady::now() < deadline;) {
        std::this_thread::sleep_for(5ms);
    }
    abandon_ = true;
    for (Lane& lane : lanes_) {
        lane.threads.reset();
    }
    collect_attempts();
    if (unrecorded_.empty()) {
        return;
    }
    try {
        store_.write([&](store::Transaction& transaction) {
            for (const Attempt& attempt : unrecorded_) {
                record(transaction.queue, attempt, clock_.now());
            }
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

std::size_t Outbox::room_in(const Lane& lane) const {
    return mails_per_lane -
           std::ranges::count_if(in_hand_, [&](const auto& mail) { return is_among(mail.second, lane.priorities); });
}

bool Outbox::has_work(Time now) {
    bool is_due = !unrecorded_.empty() || !has_released_ || now >= next_upkeep_;
    if (!is_due) {
        const Lane& lowest = room_in(lanes_.back()) > 0 ? lanes_.back() : lanes_.front();
        store_.read([&](const store::Transaction& transaction) {
            is_due = room_in(lowest) > 0 && transaction.queue.has_due(now, lowest.priorities.back());
        });
    }
    return is_due;
}

Routine::Pause Outbox::dispatch() {
    collect_attempts();
    const Time now = clock_.now();
    if (!has_work(now)) {
        if (in_hand_.empty() && std::exchange(has_delivered_, false)) {
            lanes_.back().threads->post([transport = settings_.get()->transport] { transport->hang_up(); });
        }
        return 500ms;
    }
    has_delivered_ = has_delivered_ || !unrecorded_.empty();
    for (const Attempt& attempt : unrecorded_) {
        in_hand_.erase(attempt.queued.mail.id);
    }
    const bool is_upkeep = now >= next_upkeep_;
    std::vector<std::string> expired;
    std::vector<store::QueuedMail> claimed;
    store_.write([&](store::Transaction& transaction) {
        store::Queue& queue = transaction.queue;
        if (!has_released_) {
            queue.release_all(node_, now);
        }
        for (const Attempt& attempt : unrecorded_) {
            record(queue, attempt, now);
        }
        if (is_upkeep) {
            for (const auto& [id, priority] : in_hand_) {
                queue.renew(node_, id, now + lease);
            }
            expired = queue.erase_expired(now);
            transaction.tokens.forget_old(now);
            transaction.usage.forget_old(now);
            transaction.pending.erase_expired(now);
        }
        claimed = claim(queue, now);
    });
    has_released_ = true;
    unrecorded_.clear();
    next_upkeep_ = is_upkeep ? now + upkeep_interval : next_upkeep_;
    for (const std::string& id : expired) {
        report(id, results.size() - 1, "it could not be delivered while it was of use");
    }
    for (store::QueuedMail& queued : claimed) {
        start(std::move(queued));
    }
    return 500ms;
}

void Outbox::record(store::Queue& queue, const Attempt& attempt, Time now) const {
    const store::OutgoingMail& mail = attempt.queued.mail;
    if (!attempt.delivery) {
        return;
    }
    if (const auto* retry = std::get_if<RetryLater>(&*attempt.delivery)) {
        queue.postpone(mail.id, now + retry_delay(attempt.queued.attempts + 1, now - mail.created_at), retry->detail);
    } else {
        queue.erase(mail.id);
    }
}

std::vector<store::QueuedMail> Outbox::claim(store::Queue& queue, Time now) const {
    std::vector<store::QueuedMail> claimed;
    for (const Lane& lane : lanes_) {
        std::size_t room = room_in(lane);
        for (const store::Priority priority : lane.priorities) {
            // Mail for the postmaster can be large, and is held in memory.
            const auto held =
                std::ranges::count_if(in_hand_, [&](const auto& mail) { return mail.second == priority; });
            const std::size_t limit =
                priority == store::Priority::postmaster ? std::min(room, held > 0 ? 0UL : 1UL) : room;
            for (store::QueuedMail& queued : queue.claim(node_, priority, limit, now, now + lease)) {
                --room;
                claimed.push_back(std::move(queued));
            }
        }
    }
    return claimed;
}

void Outbox::start(store::QueuedMail queued) {
    if (!in_hand_.emplace(queued.mail.id, queued.mail.priority).second) {
        return;
    }
    Lane& lane = is_among(queued.mail.priority, lanes_.front().priorities) ? lanes_.front() : lanes_.back();
    lane.threads->post([this, attempt = Attempt{std::move(queued)}]() mutable {
        const store::OutgoingMail& mail = attempt.queued.mail;
        ++running_;
        if (!is_stopping_ && clock_.now() < mail.expires_at) {
            attempt.delivery = deliver(mail);
            report(mail.id, attempt.delivery->index(), detail_of(*attempt.delivery));
        }
        if (abandon_ && attempt.delivery && std::holds_alternative<RetryLater>(*attempt.delivery)) {
            attempt.delivery.reset();
        }
        {
            const std::lock_guard lock(mutex_);
            finished_.push_back(std::move(attempt));
        }
        --running_;
        wake();
    });
}

Delivery Outbox::deliver(const store::OutgoingMail& mail) const {
    try {
        const auto settings = settings_.get();
        // Anyone can write to the postmaster, so that mail is not signed as ours, and it must not bounce back to us.
        if (mail.priority == store::Priority::postmaster) {
            Delivery delivery = settings->transport->deliver({"", mail.recipient, mail.message, &abandon_});
            const bool is_last_chance = clock_.now() + 2 * longest_retry_delay > mail.expires_at;
            if (std::holds_alternative<Sent>(delivery) ||
                (std::holds_alternative<RetryLater>(delivery) && !is_last_chance)) {
                return delivery;
            }
            if (!settings->keep_for_postmaster(mail.message)) {
                return RetryLater{detail_of(delivery)};
            }
            return Refused{detail_of(delivery) + "; it is kept in the postmaster's Maildir"};
        }
        return settings->transport->deliver(
            {settings->sender, mail.recipient, settings->signer.sign(mail.message), &abandon_});
    } catch (const std::exception& failure) {
        return RetryLater{failure.what()};
    }
}

}  // namespace dka::outbox
