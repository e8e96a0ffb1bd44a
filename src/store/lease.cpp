#include "dka/store/lease.hpp"

#include "dka/base/base/text.hpp"

namespace dka::store {
namespace {

constexpr Seconds lease_time(30);
constexpr std::string_view unheld = "0 ";

bool is_free_for(std::string_view node, const std::optional<std::string>& lease, Time now) {
    std::string_view holder = lease ? *lease : unheld;
    const Time end = from_unix(static_cast<std::int64_t>(parse_number(take_until(holder, ' ')).value_or(0)));
    return holder == node || end <= now || is_in_the_future(end - lease_time, now);
}

}  // namespace

bool Lease::hold(Time now) {
    if (renewed_at_ && now >= *renewed_at_ && now < *renewed_at_ + lease_time / 3) {
        return true;
    }
    bool is_ours = false;
    store_.read(
        [&](const Transaction& transaction) { is_ours = is_free_for(node_, transaction.notes.find(note_), now); });
    if (is_ours) {
        store_.write([&](Transaction& transaction) {
            is_ours = is_free_for(node_, transaction.notes.find(note_), now);
            if (is_ours) {
                transaction.notes.put(note_, fmt::format("{} {}", to_unix(now + lease_time), node_));
            }
        });
    }
    renewed_at_ = is_ours ? std::optional(now) : std::nullopt;
    return is_ours;
}

void Lease::release() {
    if (!std::exchange(renewed_at_, std::nullopt)) {
        return;
    }
    store_.submit(
        [note = note_, node = node_](Transaction& transaction) {
            const std::string lease = transaction.notes.find(note).value_or("");
            if (lease.substr(lease.find(' ') + 1) == node) {
                transaction.notes.put(note, unheld);
            }
        },
        [](const auto& /*failure: the lease runs out by itself*/) {});
}

}  // namespace dka::store
