#include "dka/store/follower.hpp"

#include "dka/base/base/log.hpp"
#include "id_filter.hpp"

namespace dka::store {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t ids_a_page = 5000;
constexpr std::size_t smallest_filter = 100'000;
constexpr Routine::Pause poll_interval = 200ms;
constexpr std::string_view position_note = "history position";

}  // namespace

Follower::Follower(Store& store, Listener listener) : store_(store), listener_(std::move(listener)) {}

Follower::~Follower() = default;

void Follower::notice(const RecordName& name) {
    const std::string id = store_.id_of(name);
    pass_on(id);
    if (const std::string caseless_id = store_.caseless_id_of(name); caseless_id != id) {
        pass_on(caseless_id);
    }
}

void Follower::pass_on(std::string_view id) {
    {
        const std::lock_guard lock(mutex_);
        if (filter_) {
            filter_->add(id);
        }
    }
    listener_.on_change(id);
}

bool Follower::may_exist(std::string_view id) const {
    const std::lock_guard lock(mutex_);
    return !is_filter_whole_ || filter_->may_hold(id);
}

Routine::Pause Follower::step() try {
    const bool is_idle = follow() && fill_filter();
    if (is_cut_off_.exchange(false)) {
        log::info("the store can be read again");
    }
    const auto now = Steady::now();
    if (has_news_ && now - told_at_ >= poll_interval) {
        has_news_ = false;
        told_at_ = now;
        listener_.on_news();
    }
    if (now - saved_at_ >= 1s) {
        save_position();
    }
    const Steady::time_point next = (has_news_ ? told_at_ : now) + poll_interval;
    return is_idle ? std::chrono::ceil<Routine::Pause>(next - now) : 0ms;
} catch (const Failure& failure) {
    // The store may be restored meanwhile, so memory starts afresh.
    sequence_.reset();
    if (!is_cut_off_.exchange(true)) {
        log::error("the store cannot be read: {}", failure.what());
    }
    return poll_interval;
}

void Follower::finish() {
    if (!is_cut_off_) {
        step();
        save_position();
    }
}

// Returns whether it reached the end of the history.
bool Follower::follow() {
    const auto started_at = Steady::now();
    std::int64_t head = 0;
    std::int64_t latest = 0;
    std::vector<Event> events;
    store_.read([&](const Transaction& transaction) {
        head = transaction.history.head().number;
        latest = transaction.records.latest_sequence();
        if (std::exchange(server_, transaction.records.server()) != server_) {
            sequence_.reset();
        }
        if (!position_ || *position_ > head) {
            position_ = saved_position_ = std::min(transaction.notes.number(position_note), head);
            sequence_.reset();
        }
        if (head > *position_) {
            events = transaction.history.after(*position_);
        }
    });
    if (!sequence_) {
        start_afresh(latest);
    } else if (std::cmp_greater(latest, filter_->capacity())) {
        empty_filter(latest);
    }
    bool is_explained = true;
    for (const Event& event : events) {
        if (event.redo.sequence > *sequence_) {
            pass_on(event.redo.record_id);
            if (!event.caseless_id().empty()) {
                pass_on(event.caseless_id());
            }
            is_explained = is_explained && event.redo.sequence == *sequence_ + 1;
            sequence_ = event.redo.sequence;
        }
        listener_.on_event(event);
        position_ = event.number;
        has_news_ = true;
    }
    const bool is_at_end = *position_ == head;
    // A record has changed without a row that says so: a row is forged or gone, or an older dkad shares the store.
    if (!is_explained || (is_at_end && *sequence_ != latest)) {
        start_afresh(latest);
    }
    if (is_at_end) {
        confirmed_at_ = started_at;
    }
    return is_at_end;
}

void Follower::start_afresh(std::int64_t latest_sequence) {
    try {
        store_.index_spellings();
    } catch (const Failure& failure) {
        // Lookups must go on where the store can only be read.
        log::warning("a lookup that ignores case may miss what an older dkad has written: {}", failure.what());
    }
    empty_filter(latest_sequence);
    listener_.on_reset();
    sequence_ = latest_sequence;
    has_news_ = true;
}

void Follower::empty_filter(std::int64_t latest_sequence) {
    // There are never more records than changes, so the sequence number is a safe size.
    auto empty = std::make_unique<IdFilter>(smallest_filter + latest_sequence + latest_sequence / 2);
    const std::lock_guard lock(mutex_);
    filter_.swap(empty);
    is_filter_whole_ = false;
    filled_up_to_.clear();
}

// Nodes share the position, so one that was away does not repeat what the others have passed on.
void Follower::save_position() {
    if (position_.value_or(0) <= saved_position_) {
        return;
    }
    saved_position_ = *position_;
    saved_at_ = Steady::now();
    store_.submit([number = saved_position_](Transaction& transaction) { save_position(transaction, number); },
                  [](const auto& /*failure: the next start repeats a few events*/) {});
}

void Follower::save_position(Transaction& transaction, std::int64_t number) {
    transaction.notes.put(position_note, std::to_string(number));
}

// A page at a time, so that the history is not kept waiting. Returns whether the filter is whole.
bool Follower::fill_filter() {
    if (is_filter_whole_) {
        return true;
    }
    std::vector<std::string> ids;
    store_.read(
        [&](const Transaction& transaction) { ids = transaction.spellings.ids_after(filled_up_to_, ids_a_page); });
    const std::lock_guard lock(mutex_);
    for (const std::string& id : ids) {
        filter_->add(id);
    }
    filled_up_to_ = ids.empty() ? "" : ids.back();
    is_filter_whole_ = ids.size() < ids_a_page;
    return is_filter_whole_;
}

}  // namespace dka::store
