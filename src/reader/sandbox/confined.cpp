#include "confined.hpp"

#include <csignal>
#include <new>

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "dka/base/base/sanitizer.hpp"

namespace dka::sandbox {
namespace {

// A lower limit that the operator has set stays.
bool lower_limit(decltype(RLIMIT_AS) resource, rlim_t soft, rlim_t hard) {
    rlimit limit{soft, hard};
    return ::setrlimit(resource, &limit) == 0 || (::getrlimit(resource, &limit) == 0 && limit.rlim_max < hard);
}

bool set_limits(const Inheritance& inheritance, const Order& order) {
    const rlim_t memory = inheritance.mapped_bytes + order.memory;
    // The sanitizers' allocator takes no notice of this limit, and cannot work under it.
    return (is_sanitized || lower_limit(RLIMIT_AS, memory, memory)) &&
           lower_limit(RLIMIT_CPU, order.processor_seconds, order.processor_seconds + 1);
}

bool keep_only(int channel, int as) {
    if (::dup2(channel, as) != as) {
        return false;
    }
    ::closefrom(as + 1);
    for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        ::close(standard);
    }
    return true;
}

void answer_requests(int channel, const Handler& handler) {
    PacketReader packets;
    std::string request;
    while (const auto kind = packets.receive(channel)) {
        request += packets.content();
        if (kind != Packet::last_piece) {
            continue;
        }
        const std::string answer = handler(request);
        request.clear();
        std::string_view rest = answer;
        while (send_piece(channel, rest) && !rest.empty()) {
        }
    }
}

}  // namespace

void run_job(const Inheritance& inheritance, const Order& order, int channel) {
    const int own_channel = inheritance.first_own_descriptor;
    if (::prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || ::getppid() != inheritance.parent ||
        !keep_only(channel, own_channel) || !set_limits(inheritance, order)) {
        ::_exit(job_not_confined);
    }
    const int refusal = inheritance.filter.load();
    if (refusal != 0 && !order.may_run_unconfined) {
        ::_exit(job_not_confined);
    }
    const char greeting = static_cast<char>(std::min(refusal, 127));
    send_packet(own_channel, Packet::started, {&greeting, 1});
    if (order.is_proof) {
        ::open("/", O_RDONLY);
        send_packet(own_channel, Packet::last_piece, "");
        ::_exit(0);
    }
    // At once, since a library would catch std::bad_alloc and blame its input.
    std::set_new_handler([] { ::_exit(job_out_of_memory); });
    try {
        answer_requests(own_channel, inheritance.handler);
    } catch (const std::bad_alloc&) {
        ::_exit(job_out_of_memory);
    } catch (...) {
        ::_exit(job_failed);
    }
    ::_exit(0);
}

}  // namespace dka::sandbox
