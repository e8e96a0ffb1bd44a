#pragma once

#include <atomic>

#include "dka/base/base/live.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/features/acme/settings.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/net/dns/resolver.hpp"
#include "dka/store/lease.hpp"

namespace dka::acme {

// Keeps every name's certificate fresh, on threads of its own. Each node follows the shared state, and whichever has
// the lease does what is due.
class Renewer {
public:
    struct Dns {
        net::Resolver& resolver;
        // Or else the system finds the authority, as other programs would.
        bool finds_authority = false;
    };
    using Listener = std::function<void(const SharedState&)>;

    // `on_change` is called before this returns, and then from one thread. A new renewer tries again early what has
    // failed.
    Renewer(store::Store& store, Settings settings, Dns dns, const Clock& clock, std::string node, Listener on_change);
    ~Renewer() { is_abandoned_ = true; }

private:
    enum class Task { none, order, ask };

    Routine::Pause follow();
    Routine::Pause work();
    SharedState read(const std::vector<std::string>& names) const;
    Task task_for(const SharedState& shared, const std::string& name) const;
    bool is_unresolved(const std::string& name);
    void note_unresolved(const std::string& name, ManagedName managed);
    void hurry();
    void carry_out(Task task, const std::string& name, SharedState& shared);
    void pause(std::chrono::milliseconds duration);

    store::Store& store_;
    Settings settings_;
    Dns dns_;
    const Clock& clock_;
    Time started_at_ = clock_.now();
    Listener on_change_;
    Live<SharedState> shared_{SharedState()};
    std::atomic<bool> is_abandoned_ = false;

    // The working thread's own.
    store::Lease lease_;
    bool has_hurried_ = false;
    bool has_opened_account_ = false;
    struct Unresolved {
        Steady::time_point since;
        Steady::time_point look_at;
    };
    std::map<std::string, Unresolved> unresolved_;

    std::optional<Routine> following_;
    std::optional<Routine> working_;
};

}  // namespace dka::acme
