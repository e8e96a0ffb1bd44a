#include <algorithm>
#include <deque>
#include <future>

#include "dka/base/base/encoding.hpp"
#include "dka/store/log_status.hpp"

namespace dka::store {
namespace {

constexpr std::size_t most_faults = 1000;

std::string describe(const RecordName& name) {
    return fmt::format("the record of {}, selector {},", name.address.str(), name.selector.str());
}

// Labels take longer than all the other checks together, so they get the other cores.
class LabelCheck {
public:
    explicit LabelCheck(const tlog::vrf::SecretKey& key) : key_(key) {}

    void add(RecordName name, std::string_view label) {
        waiting_.emplace_back(std::move(name), label);
        if (waiting_.size() == batch_size) {
            hand_over();
        }
    }

    // Those whose label is wrong.
    std::vector<RecordName> finish() {
        hand_over();
        collect_down_to(0);
        return std::move(wrong_);
    }

private:
    static constexpr std::size_t batch_size = 256;
    static constexpr std::size_t most_batches = 3;

    void hand_over() {
        running_.push_back(std::async(std::launch::async, [&key = key_, batch = std::exchange(waiting_, {})] {
            std::vector<RecordName> wrong;
            for (const auto& [name, label] : batch) {
                if (key.output(name.address.str()) != label) {
                    wrong.push_back(name);
                }
            }
            return wrong;
        }));
        collect_down_to(most_batches);
    }

    void collect_down_to(std::size_t count) {
        for (; running_.size() > count; running_.pop_front()) {
            std::ranges::move(running_.front().get(), std::back_inserter(wrong_));
        }
    }

    const tlog::vrf::SecretKey& key_;
    std::vector<std::pair<RecordName, std::string>> waiting_;
    std::vector<RecordName> wrong_;
    std::deque<std::future<std::vector<RecordName>>> running_;
};

class LogCheck {
public:
    LogCheck(const Transaction& transaction, const LogHead& head, const OnProgress& on_progress)
        : log_(transaction.log), records_(transaction.records), head_(head), on_progress_(on_progress) {}

    std::vector<std::string> run() {
        log_.for_each(std::bind_front(&LogCheck::check_entry, this));
        pass_over_gap(head_.tree.size());
        if (is_whole_ && rebuilt_ != head_.tree) {
            fault("the log's entries do not make the tree that its head names");
        }
        const std::int64_t latest = records_.latest_sequence();
        records_.for_each([&](const Change& change) {
            check_record(change);
            on_progress_(change.sequence, latest);
        });
        for (const RecordName& name : labels_.finish()) {
            fault(describe(name) + " is logged under a label that is not its address's");
        }
        if (unlisted_ > 0) {
            faults_.push_back(fmt::format("and {} more faults in the log", unlisted_));
        }
        return std::move(faults_);
    }

private:
    void fault(std::string text) {
        if (faults_.size() < most_faults) {
            faults_.push_back(std::move(text));
        } else {
            ++unlisted_;
        }
    }

    void pass_over_gap(std::uint64_t position) {
        if (position > expected_) {
            fault(fmt::format("the log lacks the entries from {} to {}", expected_, position - 1));
            is_whole_ = false;
        }
        expected_ = position + 1;
    }

    void check_entry(const LogEntry& each, bool has_record) {
        if (each.position >= head_.tree.size()) {
            fault(fmt::format("log entry {} lies outside the log", static_cast<std::int64_t>(each.position)));
            return;
        }
        pass_over_gap(each.position);
        if (each.is_forged) {
            fault(fmt::format("log entry {} fails its seal", each.position));
            is_whole_ = false;
        } else if (each.opening && each.opening->entry(tlog::label_in(each.entry)) != each.entry) {
            fault(fmt::format("log entry {} is not the hash of its opening", each.position));
        }
        if (is_whole_) {
            check_hashes(each.position, rebuilt_.append(tlog::leaf_hash(each.entry)));
        }
        if (!has_record && !each.is_forged && each.may_hold_key() &&
            log_.newest_of(each.record_id)->position == each.position) {
            fault(fmt::format("record {} is gone, though log entry {} says that it holds a key",
                              hex_encode(each.record_id), each.position));
        }
    }

    void check_hashes(std::uint64_t position, const tlog::Hashes& ended) {
        for (std::size_t height = tlog::tile_height; height < ended.size(); height += tlog::tile_height) {
            const int level = static_cast<int>(height / tlog::tile_height);
            if (log_.hash_at(level, position >> height) != ended[height]) {
                fault(fmt::format("hash {} of the log's level {} is wrong", position >> height, level));
            }
        }
    }

    // A forged record is a fault already.
    void check_record(const Change& change) {
        if (change.slot.is_forged) {
            return;
        }
        const auto newest = log_.newest_of(change.id);
        const auto name = change.name();
        if (newest ? !newest->matches(name ? change.slot.record->json : "") : name.has_value()) {
            fault(fmt::format("{} {}", name ? describe(*name) : "the deleted record " + hex_encode(change.id),
                              newest ? fmt::format("is not what its newest log entry, {}, says", newest->position)
                                     : "has no entry in the log"));
        } else if (name) {
            labels_.add(*name, tlog::label_in(newest->entry));
        }
    }

    const Log& log_;
    const Records& records_;
    const LogHead& head_;
    const OnProgress& on_progress_;
    LabelCheck labels_{head_.keys->vrf};
    tlog::Frontier rebuilt_;
    std::uint64_t expected_ = 0;
    // After a gap or a forgery, every later hash would differ too.
    bool is_whole_ = true;
    std::vector<std::string> faults_;
    std::size_t unlisted_ = 0;
};

}  // namespace

std::vector<std::string> verify_log(Store& store, const OnProgress& on_progress) {
    std::vector<std::string> faults;
    store.read([&](const Transaction& transaction) {
        if (const auto head = transaction.log.head().value_or(std::nullopt)) {
            faults = LogCheck(transaction, *head, on_progress).run();
        }
    });
    if (auto halt = inspect_log(store).halt) {
        faults.push_back(std::move(*halt));
    }
    return faults;
}

}  // namespace dka::store
