#include <cstring>

#include <poll.h>

#include "dka/reader/sandbox/sandbox.hpp"
#include "parent.hpp"

namespace dka::sandbox {
namespace {

constexpr std::array<std::string_view, cause_names.size()> cause_texts{
    "needed too much memory",       "needed too much processor time", "took too long", "crashed",
    "made a forbidden system call", "gave a malformed answer",        "was killed",    "could not be started"};

// Time is spent a second at a time, so that a container which was paused, job and all, does not overrun on waking.
class Timeout {
public:
    explicit Timeout(Seconds total) : left_(total) {}

    // Returns whether that happened, or the other end hung up, in time.
    bool wait(const Descriptor& channel, short events) {
        for (pollfd watched{channel.get(), events}; left_ > Seconds(0);) {
            const bool is_ready = ::poll(&watched, 1, 1000) > 0;
            const auto before = std::exchange(last_look_, Steady::now());
            left_ -= std::min<Steady::duration>(last_look_ - before, Seconds(1));
            if (is_ready) {
                return true;
            }
        }
        return false;
    }

private:
    Steady::duration left_;
    Steady::time_point last_look_ = Steady::now();
};

// Of a job that has started. A subverted one can write this packet too, so no caller may let others wait on its word.
JobFailure failure_in(std::string_view ending) {
    if (ending.size() != 2 || static_cast<unsigned char>(ending[0]) >= static_cast<int>(Cause::cannot_start)) {
        return JobFailure(Cause::bad_answer);
    }
    const auto cause = static_cast<Cause>(ending[0]);
    const char* signal = cause == Cause::crashed ? sigdescr_np(ending[1]) : nullptr;
    return JobFailure(cause, signal != nullptr ? signal : "");
}

}  // namespace

JobFailure::JobFailure(Cause cause, std::string_view detail)
    : Failure("the reader {}{}{}", cause_texts.at(static_cast<std::size_t>(cause)), detail.empty() ? "" : ": ", detail),
      cause_(cause) {}

std::string Job::ask(std::string_view request) {
    try {
        return exchange(request);
    } catch (const JobFailure&) {
        channel_ = Descriptor();
        throw;
    }
}

std::string Job::exchange(std::string_view request) {
    Timeout timeout(limits_.wall_time);
    // If sending fails, the job has ended, and reading tells how.
    for (bool is_sent = false; !is_sent;) {
        is_sent =
            send_piece(channel_.get(), request) ? request.empty() : errno != EAGAIN || !timeout.wait(channel_, POLLOUT);
    }
    PacketReader packets;
    std::string answer;
    while (timeout.wait(channel_, POLLIN)) {
        const auto kind = packets.receive(channel_.get());
        // A reset only says that the request was not all read, and comes before the packets that are left.
        if (!kind && (errno == ECONNRESET || errno == EAGAIN)) {
            continue;
        }
        if (!kind) {
            throw JobFailure(has_started_ ? Cause::killed : Cause::cannot_start);
        }
        const std::string_view content = packets.content();
        if (kind == Packet::ended) {
            throw has_started_ ? failure_in(content) : JobFailure(Cause::cannot_start);
        }
        if (!std::exchange(has_started_, true) && kind == Packet::started && content.size() == 1) {
            filter_error_ = static_cast<unsigned char>(content.front());
            continue;
        }
        if ((kind != Packet::piece && kind != Packet::last_piece) ||
            answer.size() + content.size() > limits_.answer_size) {
            throw JobFailure(Cause::bad_answer);
        }
        answer += content;
        if (kind == Packet::last_piece) {
            return answer;
        }
    }
    if (has_started_ || packets.receive(channel_.get())) {
        throw JobFailure(Cause::out_of_wall_time);
    }
    parent_->retire();
    throw JobFailure(Cause::cannot_start, "its parent process does not answer");
}

}  // namespace dka::sandbox
