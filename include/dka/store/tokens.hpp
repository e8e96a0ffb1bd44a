#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "dka/base/base/clock.hpp"
#include "dka/formats/protocol/payload.hpp"
#include "dka/formats/protocol/record.hpp"
#include "dka/store/history.hpp"

namespace dka::store {

// What a token is worth to the address that presents it.
struct TokenStatus {
    enum class State {
        live,
        // Or else it was issued in the future.
        expired,
        spent,
        // It was spent on the very payload that presents it now.
        spent_on_this,
        // The key that it would change has changed since it was issued. It is still good for other selectors.
        superseded,
        // It belongs to an address that differs only in case, quoting or +tag.
        other_spelling,
        // Never issued, forgotten, forged, or someone else's.
        unknown,
    };

    State state = State::unknown;
    Time expires_at;
    std::int64_t rejections = 0;
    // It is empty unless the token was asked for from the page.
    std::string language;
};

constexpr Seconds longest_token_lifetime = std::chrono::days(7);

class Tokens : public Table {
public:
    // Without `history`, no token can be spent.
    Tokens(Connection& connection, const Sealer& sealer, History* history = nullptr)
        : Table(connection, sealer), history_(history) {}

    void issue(std::string_view token, const Address& address, Time now, Seconds lifetime,
               std::string_view language = "");
    // `change` is what the token is to do, if that is known.
    TokenStatus status(std::string_view token, const Address& address, std::string_view payload, Time now,
                       const Payload* change = nullptr) const;
    // Whoever it belongs to.
    bool is_unspent(std::string_view token) const;
    void spend(std::string_view token, const Address& address, std::string_view payload, Time expires_at);
    // This is for a replay, so the token need not be there.
    void spend_again(const Event& event);
    void count_rejection(std::string_view token);
    // Keeps the tokens that exist now from changing these names, in any letter case. Otherwise a thief's spare token
    // could undo a repair. Writers take turns, so no clock has to tell which came first. After a change of a part of
    // a list they may still do what undoes nothing, so that two devices at once both count.
    void bar_from(std::span<const RecordName* const> names, const Event& change = {});

    // These erase the keys that wait for those tokens too.
    std::size_t erase_all();
    std::size_t erase_all_of(std::span<const Address> addresses);
    std::size_t erase_all_of_owner(std::string_view owner_id);
    std::size_t erase_all_of_mailbox(std::string_view mailbox_id);
    // This one has an index.
    void erase_unspent_of_mailboxes(const Fields& mailbox_ids);
    std::size_t erase_outlasting(Time time);
    // Forgets tokens that expired more than a day ago.
    void forget_old(Time now);
    // Forgets those that a wrong clock has dated in the future, before their time comes round.
    void forget_future(Time now);

private:
    History* history_;
};

}  // namespace dka::store
