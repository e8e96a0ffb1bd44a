#pragma once

#include <cstdint>
#include <optional>

#include "dka/base/base/files.hpp"
#include "dka/reader/sandbox/limits.hpp"

// All that passes between the caller, the parent and a job. The sockets keep the bounds of packets.
namespace dka::sandbox {

// From the caller to the parent, on the parent's standard input, with the job's end of a new channel.
struct Order {
    std::uint64_t memory = 0;
    std::uint64_t processor_seconds = 0;
    bool may_run_unconfined = false;
    // The job tries to open a file before it answers.
    bool is_proof = false;
};

bool send_order(int socket, const Order& order, const Descriptor& channel);
// Nothing once the caller has gone. The channel is empty if no descriptor was free for it.
std::optional<std::pair<Order, Descriptor>> receive_order(int socket);

// The first byte of each packet on a job's channel.
enum class Packet : char {
    // From the job, before it has read anything. A byte follows: errno, if it runs without a filter.
    started,
    // Pieces of a request or of an answer.
    piece,
    last_piece,
    // From the parent, once the job has ended. Two bytes follow: the Cause, and the signal or 0.
    ended,
};

constexpr std::size_t largest_piece = 32 * 1024;

// Never waits if the socket is set not to.
bool send_packet(int socket, Packet kind, std::string_view content);
// Sends the first piece of `rest`, and takes it off if that worked.
bool send_piece(int socket, std::string_view& rest);

class PacketReader {
public:
    // Nothing at the end, with errno 0, or on an error.
    std::optional<Packet> receive(int socket);
    std::string_view content() const { return {buffer_.data() + 1, size_ - 1}; }

private:
    // Left uninitialised, so that a job touches only the pages that it needs.
    std::array<char, largest_piece + 1> buffer_;
    std::size_t size_ = 1;
};

}  // namespace dka::sandbox
