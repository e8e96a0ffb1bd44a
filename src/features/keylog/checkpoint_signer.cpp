#include "dka/features/keylog/checkpoint_signer.hpp"

#include <algorithm>

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "witness.hpp"

namespace dka::keylog {
namespace {

using namespace std::chrono_literals;

constexpr Routine::Pause poll_interval = 200ms;
// No event tells that the checkpoint file, or the head behind our back, has been harmed or mended.
constexpr Routine::Pause check_interval = 500ms;
constexpr Routine::Pause answer_interval = 10ms;
constexpr Seconds least_offer_interval = 1s;

}  // namespace

CheckpointSigner::CheckpointSigner(store::Store& store, Witnessing witnessing)
    : store_(store), next_witnessing_(std::move(witnessing)) {
    step();
    routine_.emplace("log", [this] { return step(); });
}

CheckpointSigner::~CheckpointSigner() {
    routine_.reset();
    std::ranges::for_each(witnesses_, &Witness::abandon);
}

void CheckpointSigner::wake() {
    has_news_ = true;
    routine_->wake();
}

void CheckpointSigner::set_witnessing(Witnessing witnessing) {
    const std::lock_guard lock(mutex_);
    next_witnessing_ = std::move(witnessing);
}

std::string CheckpointSigner::gauges() const {
    const auto seen = view();
    if (seen->log_key.empty() && !seen->is_halted) {
        return "";
    }
    std::vector<metrics::Sample> ages;
    const std::lock_guard lock(mutex_);
    ages.reserve(witnesses_.size());
    for (const Witness& witness : witnesses_) {
        ages.push_back(
            {witness.key().name, std::chrono::floor<Seconds>(Steady::now() - witness.report().cosigned_at).count()});
    }
    return metrics::render_gauge("dkad_log_halted", "Whether the key log refuses changes.", seen->is_halted ? 1 : 0) +
           metrics::render_gauge("dkad_log_entries", "Entries in the checkpoint that this node publishes.",
                                 seen->edition ? static_cast<std::int64_t>(seen->edition->checkpoint.tree.size) : 0) +
           metrics::render_gauge("dkad_log_lag_seconds", "Time since this node last caught up with the log's head.",
                                 std::chrono::floor<Seconds>(Steady::now() - confirmed_at_.load()).count()) +
           metrics::render_gauge("dkad_witness_age_seconds", "Time since each witness last cosigned.", "witness", ages);
}

Routine::Pause CheckpointSigner::step() {
    take_up_witnesses();
    const bool has_round_ended =
        is_collecting_ && (has_all_answers() || Steady::now() - offered_at_ >= witness_timeout);
    if (has_round_ended) {
        is_collecting_ = false;
        publish();
    }
    if (has_news_.exchange(false) || has_round_ended || Steady::now() - followed_at_ >= check_interval) {
        follow_head();
    }
    if (status_.halt || !status_.head) {
        return status_.halt ? poll_interval : 5 * poll_interval;
    }
    const bool is_new = !offered_ || offered_->tree.size != status_.head->tree.size();
    const bool is_due = !offered_ || witnesses_.empty() || Steady::now() - offered_at_ >= least_offer_interval;
    if (is_new && (is_collecting_ ? is_overtaken() : is_due)) {
        offer_head();
        offered_at_ = is_collecting_ ? offered_at_ : Steady::now();
        is_collecting_ = !witnesses_.empty();
    }
    if (!is_collecting_) {
        publish();
    }
    const bool is_waiting = is_collecting_ || offered_->tree.size != status_.head->tree.size();
    return is_waiting ? answer_interval : poll_interval;
}

// Those that stay keep their cosignatures.
void CheckpointSigner::take_up_witnesses() {
    // They are ended outside the lock, as that takes a moment.
    std::list<Witness> earlier;
    const std::lock_guard lock(mutex_);
    const auto next = std::exchange(next_witnessing_, std::nullopt);
    if (!next) {
        return;
    }
    earlier.swap(witnesses_);
    for (const WitnessAddress& address : next->witnesses) {
        const auto stays = [&](const Witness& each) { return each.key() == address.key && each.is_among(*next); };
        if (const auto found = std::ranges::find_if(earlier, stays); found != earlier.end()) {
            witnesses_.splice(witnesses_.end(), earlier, found);
        } else {
            witnesses_.emplace_back(address, *next, store_).offer(offered_);
        }
    }
    std::ranges::for_each(earlier, &Witness::abandon);
}

void CheckpointSigner::follow_head() try {
    followed_at_ = Steady::now();
    if (!has_looked_) {
        // The log's key is worth knowing even if its file cannot be written.
        const auto head = store::inspect_log(store_).head;
        view_.set({.log_key = head ? head->keys->published.str() : ""});
        has_looked_ = true;
    }
    take_up(store::advance_log(store_));
    confirmed_at_ = followed_at_;
} catch (const std::exception& failure) {
    static log::Throttle throttle;
    if ((!has_looked_ || !view()->log_key.empty()) && throttle.allows()) {
        log::error("no checkpoint of the key log can be signed for now: {}", failure.what());
    }
}

void CheckpointSigner::take_up(const store::LogStatus& next) {
    const store::LogStatus old = std::exchange(status_, next);
    const std::string key = next.head ? next.head->keys->published.str() : view()->log_key;
    if (next.halt && next.halt != old.halt) {
        log::error("{}", *next.halt);
    }
    const bool is_another = key != view()->log_key || next.halt.has_value() != old.halt.has_value();
    if (is_another || next.head.has_value() != old.head.has_value()) {
        withdraw();
        view_.set({nullptr, next.halt.has_value(), key});
        if (next.head && !next.halt) {
            log::info("the key log has {} entries, and the key {}", next.head->tree.size(), key);
        }
    }
}

void CheckpointSigner::offer_head() {
    offered_ = std::make_shared<const tlog::Checkpoint>(status_.head->keys->sign(status_.head->tree.head()));
    for (Witness& witness : witnesses_) {
        witness.offer(offered_);
    }
}

void CheckpointSigner::withdraw() {
    offered_.reset();
    is_collecting_ = false;
    for (Witness& witness : witnesses_) {
        witness.offer(nullptr);
    }
}

bool CheckpointSigner::is_overtaken() const {
    return std::ranges::any_of(witnesses_,
                               [](const Witness& each) { return each.report().state == Witness::State::overtaken; });
}

bool CheckpointSigner::has_all_answers() const {
    return std::ranges::all_of(witnesses_,
                               [](const Witness& each) { return each.report().state == Witness::State::done; });
}

// Again whenever a cosignature has come late, or been renewed.
void CheckpointSigner::publish() {
    tlog::Checkpoint checkpoint = *offered_;
    for (const Witness& witness : witnesses_) {
        if (auto cosignature = witness.report().cosignature) {
            checkpoint.signatures.push_back(std::move(*cosignature));
        }
    }
    if (const auto old = view(); !old->edition || old->edition->checkpoint.note() != checkpoint.note()) {
        const auto edition = std::make_shared<Edition>();
        edition->keys = status_.head->keys;
        edition->checkpoint = std::move(checkpoint);
        view_.set({edition, false, old->log_key});
    }
}

}  // namespace dka::keylog
