#include "dka/features/zone/publisher.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/base/base/text.hpp"

namespace dka::zone {
namespace {

using namespace std::chrono_literals;

constexpr Seconds longest_outage_pause = 30s;
// A zone that has left the server would be asked for ever.
constexpr Seconds longest_withdrawal = 30 * 24h;
constexpr std::size_t names_a_round = 50;

metrics::Counter updates("dkad_zone_updates_total", "Attempts to bring a DNS name in step, by result.", "result",
                         {"changed", "unchanged", "refused", "unreachable"});

RecordSet read_wanted(store::Store& store, const OwnedNames& owned_names, const store::Publication& publication) {
    RecordSet wanted;
    store.read([&](const store::Transaction& transaction) {
        wanted =
            owned_names.wanted_for(transaction, transaction.publications.find(publication.id).value_or(publication));
    });
    return wanted;
}

}  // namespace

Result<bool> publish(store::Store& store, const OwnedNames& owned_names, Updater& updater,
                     const store::Publication& publication, const Clock& clock) {
    const Time now = clock.now();
    RecordSet wanted = read_wanted(store, owned_names, publication);
    Result<bool> outcome = updater.ensure(wanted);
    // `zone sync` may run beside the daemon. Whoever wrote last looks again, so an older value cannot stay.
    while (outcome == true) {
        RecordSet latest = read_wanted(store, owned_names, publication);
        if (latest == wanted) {
            break;
        }
        wanted = std::move(latest);
        outcome = updater.ensure(wanted);
    }
    if (outcome && !publication.stale_since && !wanted.values.empty()) {
        return outcome;
    }
    outcome = outcome.map_error([&](const std::string& reason) { return fmt::format("{}: {}", wanted.name, reason); });
    store.write([&](store::Transaction& transaction) {
        // A clock that has jumped makes the server refuse, and must not make a withdrawal look hopeless too.
        const Seconds waited = clock.earliest() - publication.stale_since.value_or(now);
        if (outcome || (wanted.values.empty() && waited > longest_withdrawal)) {
            owned_names.settle(transaction, publication, wanted);
            return;
        }
        transaction.publications.postpone(publication,
                                          now + std::clamp<Seconds>(waited, 2s, store::longest_postponement));
        // Without the name, which is a hash of someone's address.
        OwnedNames::note_fault(transaction, outcome.error().substr(wanted.name.size() + 2));
    });
    return outcome;
}

Publisher::Publisher(store::Store& store, OwnedNames owned_names, openpgp::Indexer* indexer, net::Loop& loop,
                     Server server, const Clock& clock, std::string node)
    : store_(store),
      owned_names_(std::move(owned_names)),
      indexer_(indexer),
      updater_(loop, std::move(server)),
      clock_(clock),
      lease_(store, "zone", std::move(node)),
      routine_("zone", [this] { return step(); }) {}

// Revocations and all else that needs no certificate go out even while the reader fails.
bool Publisher::fill_index() try {
    return indexer_ == nullptr || indexer_->catch_up(store_);
} catch (const sandbox::JobFailure& failure) {
    static log::Throttle throttle;
    if (throttle.allows()) {
        log::error("certificates are not indexed for now: {}", failure.what());
    }
    return true;
}

Routine::Pause Publisher::step() {
    const Time now = clock_.now();
    if (!lease_.hold(now)) {
        return 1s;
    }
    const bool is_indexed = fill_index();
    bool is_idle = owned_names_.catch_up(store_, now) && is_indexed;
    try {
        if (Steady::now() >= resume_at_) {
            is_idle = publish_due(now) && is_idle;
            outage_pause_ = 0s;
        }
    } catch (const Failure& failure) {
        outage_pause_ = std::clamp<Seconds>(2 * outage_pause_, 1s, longest_outage_pause);
        resume_at_ = Steady::now() + outage_pause_;
        updates.count("unreachable");
        log::warning("DNS is not updated, and is tried again in {}: {}", describe_duration(outage_pause_),
                     failure.what());
        store_.write([&](store::Transaction& transaction) { OwnedNames::note_fault(transaction, failure.what()); });
    }
    // It wakes by itself only to renew its lease, and to try again what has failed.
    return is_idle ? 1000ms : 0ms;
}

bool Publisher::publish_due(Time now) {
    std::vector<store::Publication> due;
    store_.read([&](const store::Transaction& transaction) { due = transaction.publications.due(now, names_a_round); });
    const auto deadline = Steady::now() + 500ms;
    for (auto next = due.begin(); next != due.end() && Steady::now() < deadline; ++next) {
        const auto outcome = publish(store_, owned_names_, updater_, *next, clock_);
        updates.count(!outcome ? "refused" : (*outcome ? "changed" : "unchanged"));
        static log::Throttle throttle;
        if (!outcome && throttle.allows()) {
            log::error("not published: {}", outcome.error());
        }
    }
    if (due.empty()) {
        updater_.rest();
    }
    return due.empty();
}

}  // namespace dka::zone
