#include "dka/store/lease.hpp"

#include "dka/base/base/text.hpp"

namespace dka::store {
namespace {

constexpr Seconds lease_time(30);
constexpr std::string_view unheld = "0 ";

bool is_free_for(std::string_view node, const std::optional<std::string>& lease, Time now) {
    std::string_view holder = lease ? *lease : unheld;
    const auto end = parse_number(take_until(holder, ' ')).value_or(0);
    return holder == node || std::cmp_less_equal(end, to_unix(now));
}

}  // namespace

bool Lease::hold(Time now) {
    if (now < renew_at_) {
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
    renew_at_ = is_ours ? now + lease_time / 3 : Time();
    return is_ours;
}

void Lease::release() {
    if (std::exchange(renew_at_, Time()) == Time()) {
        return;
    }
    store_.submit(
        [note = note_, node = node_](Transaction& transaction) {
            if (is_free_for(node, transaction.notes.find(note), Time())) {
                transaction.notes.put(note, unheld);
            }
        },
        [](const auto& /*failure: the lease runs out by itself*/) {});
}

}  // namespace dka::store
