#pragma once

#include "dka/base/base/live.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/core/registration/policy.hpp"
#include "dka/reader/requests/reader.hpp"
#include "dka/store/store.hpp"

namespace dka::registration {

// On a thread of its own, it writes to the owners of certificates that will soon expire. It checks when it starts, when
// the policy changes, and daily. The store notes each letter as it is queued, so no restart or other node repeats one.
class Reminders {
public:
    Reminders(store::Store& store, requests::Reader& reader, Policy policy, const Clock& clock,
              std::function<void()> on_queued);

    void set_policy(Policy policy) { policy_.set(std::move(policy)); }

private:
    // It says when, and under which policy, the last check was finished.
    struct Check {
        Time time;
        Steady::time_point steady_time;
        std::shared_ptr<const Policy> policy;
    };

    Routine::Pause step();
    bool is_check_due(const std::shared_ptr<const Policy>& policy) const;
    // These two do a part of their work, and return whether that was the last.
    bool read_changed_records();
    bool send_due_letters(const Policy& policy);

    store::Store& store_;
    requests::Reader& reader_;
    Live<Policy> policy_;
    const Clock& clock_;
    std::function<void()> on_queued_;

    Check last_check_;
    // These are still to be written about in the present check.
    std::optional<std::vector<store::Expiry>> due_;
    Routine routine_;
};

}  // namespace dka::registration
