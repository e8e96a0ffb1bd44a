#pragma once

#include "dka/base/base/workers.hpp"
#include "dka/features/keylog/settings.hpp"
#include "dka/net/fetch/curl.hpp"
#include "dka/store/store.hpp"

namespace dka::keylog {

using SharedCheckpoint = std::shared_ptr<const tlog::Checkpoint>;

// A change may have to wait for two rounds, and must have its proof within four seconds.
constexpr std::chrono::milliseconds witness_timeout(1900);

// Our end of c2sp.org/tlog-witness, on a thread of its own, so that no witness waits for another.
class Witness {
public:
    Witness(WitnessAddress address, const Witnessing& settings, store::Store& store);
    ~Witness() { abandon(); }

    // Ending takes up to a second from here, so tell all before waiting for any.
    void abandon() { is_stopping_ = true; }
    bool is_among(const Witnessing& settings) const;

    // It is sent at once, and again before its cosignature is ten minutes old. Null stops that.
    void offer(SharedCheckpoint checkpoint);

    enum class State {
        waiting,
        done,
        // Another node has shown it a larger tree.
        overtaken,
    };
    struct Report {
        State state = State::waiting;
        // For what was last offered.
        std::optional<tlog::Signature> cosignature;
        // When it last did so in time to be published, or else when dkad began to ask.
        Steady::time_point cosigned_at = Steady::now();
    };
    Report report() const;
    const tlog::Verifier& key() const { return address_.key; }

private:
    struct Answer {
        long status = 0;
        std::string body;
    };

    Routine::Pause step();
    // Nothing if it was overtaken.
    std::optional<tlog::Signature> submit(const tlog::Checkpoint& checkpoint);
    // The same.
    std::optional<std::string> request_for(const tlog::Checkpoint& checkpoint);
    Answer post(const std::string& body);
    tlog::Signature cosignature_in(std::string_view lines, tlog::Checkpoint checkpoint) const;

    WitnessAddress address_;
    net::Authorities authorities_;
    net::Resolver* resolver_;
    store::Store& store_;
    std::atomic<bool> is_stopping_ = false;

    mutable std::mutex mutex_;
    SharedCheckpoint offered_;
    Report report_;
    Steady::time_point due_at_;

    // The thread's own.
    std::optional<net::Transfer> transfer_;
    std::uint64_t known_size_ = 0;
    std::string fault_;
    Seconds retry_pause_{};
    Routine routine_;
};

}  // namespace dka::keylog
