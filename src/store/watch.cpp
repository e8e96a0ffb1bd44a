#include "dka/store/watch.hpp"

#include "dka/base/base/log.hpp"
#include "id_filter.hpp"

namespace dka::store {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t ids_a_page = 5000;
constexpr std::size_t smallest_filter = 100'000;
constexpr Routine::Pause poll_interval = 200ms;

}  // namespace

Watch::Watch(Store& store, Listener listener)
    : store_(store), listener_(std::move(listener)), routine_("watch", [this] { return step(); }) {}

Watch::~Watch() = default;

void Watch::notice(const RecordName& name) {
    pass_on(store_.id_of(name));
}

void Watch::pass_on(std::string_view id) {
    {
        const std::lock_guard lock(mutex_);
        if (filter_) {
            filter_->add(id);
        }
    }
    listener_.on_change(id);
}

bool Watch::may_exist(std::string_view id) const {
    const std::lock_guard lock(mutex_);
    return !is_filter_whole_ || filter_->may_hold(id);
}

Routine::Pause Watch::step() {
    try {
        const bool is_idle = follow() && fill_filter();
        if (is_cut_off_.exchange(false)) {
            log::info("the store can be read again");
        }
        return is_idle ? poll_interval : 0ms;
    } catch (const Failure& failure) {
        // The store may be restored meanwhile, so the feed starts afresh.
        position_.reset();
        if (!is_cut_off_.exchange(true)) {
            log::error("the store cannot be read: {}", failure.what());
        }
        return poll_interval;
    }
}

// Returns whether it reached the end of the feed.
bool Watch::follow() {
    const auto started_at = Steady::now();
    std::int64_t latest = 0;
    std::vector<ChangedId> changes;
    store_.read([&](const Transaction& transaction) {
        if (transaction.records.history() != history_) {
            history_ = transaction.records.history();
            position_.reset();
        }
        latest = transaction.records.latest_sequence();
        if (position_ && latest > *position_) {
            changes = transaction.records.ids_changed_after(*position_, ids_a_page);
        }
    });
    const bool is_afresh = !position_ || latest < *position_;
    // There are never more records than changes, so the sequence number is a safe size.
    if (is_afresh || std::cmp_greater(latest, filter_->capacity())) {
        auto empty = std::make_unique<IdFilter>(smallest_filter + latest + latest / 2);
        const std::lock_guard lock(mutex_);
        filter_.swap(empty);
        is_filter_whole_ = false;
        filled_up_to_.clear();
    }
    if (is_afresh) {
        listener_.on_reset();
        position_ = latest;
    }
    for (const ChangedId& change : changes) {
        pass_on(change.id);
        position_ = change.sequence;
    }
    if (*position_ == latest) {
        confirmed_at_ = started_at;
    }
    return *position_ == latest;
}

// A page at a time, so that the feed is not kept waiting. Returns whether the filter is whole.
bool Watch::fill_filter() {
    if (is_filter_whole_) {
        return true;
    }
    std::vector<std::string> ids;
    store_.read(
        [&](const Transaction& transaction) { ids = transaction.records.ids_after(filled_up_to_, ids_a_page); });
    const std::lock_guard lock(mutex_);
    for (const std::string& id : ids) {
        filter_->add(id);
    }
    filled_up_to_ = ids.empty() ? "" : ids.back();
    is_filter_whole_ = ids.size() < ids_a_page;
    return is_filter_whole_;
}

}  // namespace dka::store
