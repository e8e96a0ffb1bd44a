#pragma once

#include <functional>
#include <string>
#include <utility>

#include "dka/base/clock.hpp"
#include "dka/net/tls.hpp"
#include "dka/net/watched.hpp"

// With watched.hpp, the only public header that includes Asio. Only the servers' connection code needs it.
namespace dka::net {

// From the loop's own thread. Runs a task there, and logs it if it throws.
void spawn(Loop& loop, Task<void> task);

// Calls `start`, and goes on once every copy of the handle that it was given is gone. So work on another thread
// cannot leave a connection waiting, even by throwing.
using Waiting = std::shared_ptr<void>;
Task<void> wait_for(Loop& loop, const std::function<void(Waiting)>& start);

// A connection, plain or TLS, with a deadline. OpenSSL reads and writes the socket itself, so an idle connection holds
// no buffer. The loop sweeps deadlines, so moving one costs no system call.
class Stream {
public:
    // While a stream is idle, a draining loop ends it at once.
    enum class Activity { idle, busy };

    Stream(Loop& loop, Descriptor socket);
    Stream(const Stream&) = delete;
    ~Stream();

    void set_deadline(Steady::time_point deadline, Activity activity);
    // The last operation failed because time ran out, or the loop is draining.
    bool was_cut_off() const { return cut_off_; }
    bool is_draining() const;

    // Each of these returns false when the connection is of no more use.
    Task<bool> accept_tls(const TlsIdentity& identity);
    // Appends at least one byte.
    Task<bool> read(std::string& buffer);
    Task<bool> write(std::string_view bytes);

    // For last words: from here on, what is written waits for `linger`, and leaves in one segment with the goodbye.
    void hold_output();
    // Says goodbye in TLS. The socket closes with the stream.
    void shut_down();
    // The same, and then discards input for a moment: closing on unread input would reset the connection and could
    // destroy our last words.
    Task<void> linger();

    // For the loop: wakes a wait that has outlasted its deadline.
    void sweep(Steady::time_point now);

private:
    enum class Progress { done, wants_read, wants_write, ended };

    bool is_overdue(Steady::time_point now) const;
    Progress tls_progress(int result);
    Progress try_read(std::string& buffer);
    Progress try_write(std::string_view& bytes);
    Task<bool> wait(Progress need);

    Loop::Core& loop_;
    Watched socket_;
    SSL* tls_ = nullptr;
    Steady::time_point deadline_ = Steady::time_point::max();
    Activity activity_ = Activity::busy;
    bool cut_off_ = false;
};

}  // namespace dka::net
