#pragma once

#include <atomic>

#include <sys/types.h>

#include "channel.hpp"

namespace dka::sandbox {

// The caller's handle on the process that jobs are forked from. It is killed when the last of them lets go of this.
class Parent {
public:
    // Throws JobFailure.
    Parent(const Descriptor& executable, const Path& program, std::string argument);
    Parent(const Parent&) = delete;
    ~Parent();

    // Returns whether it took the order.
    bool order(const Order& order, const Descriptor& channel);
    // It has failed to start a job in time, so it gets no more orders.
    void retire() { is_retired_ = true; }

private:
    pid_t process_ = 0;
    Descriptor orders_;
    std::atomic<bool> is_retired_ = false;
};

// Throws JobFailure.
std::pair<Descriptor, Descriptor> packet_socket_pair();

}  // namespace dka::sandbox
