#include "channel.hpp"

#include "dka/base/base/bytes.hpp"

namespace dka::zone {
namespace {

constexpr Seconds timeout(5);

}  // namespace

Result<Reply> Channel::exchange(const Query& query, const TsigKey& key) {
    const SignedQuery sent = sign(query, key);
    const bool is_reused = connection_.has_value();
    auto wire = loop_.wait_for(round_trip(sent.wire));
    // Servers close idle connections, and every update of ours can be repeated.
    if (!wire && is_reused) {
        hang_up();
        wire = loop_.wait_for(round_trip(sent.wire));
    }
    if (!wire) {
        hang_up();
        throw Failure("the DNS server at {} cannot be reached: {}", net::to_string(server_), wire.error());
    }
    auto reply = read_reply(*wire, sent, key, SystemClock().now());
    if (!reply) {
        hang_up();
    }
    return reply;
}

net::Task<Result<std::string>> Channel::round_trip(std::string_view wire) {
    const bool is_new = !connection_;
    net::Stream& stream = is_new ? connection_.emplace(loop_) : *connection_;
    stream.set_timeout(timeout);
    Result<void> progress;
    if (is_new) {
        progress = co_await stream.connect(server_);
    }
    const std::string output = big_endian(wire.size(), 2).append(wire);
    if (progress) {
        progress = co_await stream.write(output);
    }
    std::string input;
    const auto is_whole = [&] { return input.size() >= 2 && input.size() - 2 >= from_big_endian(input.substr(0, 2)); };
    while (progress && !is_whole()) {
        progress = co_await stream.read(input);
    }
    co_return progress.map([&] { return input.substr(2, from_big_endian(input.substr(0, 2))); });
}

}  // namespace dka::zone
