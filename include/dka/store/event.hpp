#pragma once

#include <optional>
#include <utility>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/fields.hpp"

namespace dka::store {

// Who or what made a change.
struct Cause {
    // It is "mail", "wkd", "import" or "command".
    std::string via;
    // It is the id of the mail, or the name of the command.
    std::string by;
    // It is empty for a mail.
    std::string user;
};

// Only the sandboxed reader can tell these, so each list is empty where nobody has asked it.
struct Fingerprints {
    Fields before;
    Fields after;
};

// An entry of the key log, as it can be entered again.
struct LoggedEntry {
    std::uint64_t position = 0;
    std::string entry;
    // The tags are part of it. It is empty once it has been erased.
    std::string opening;
};

using Details = std::vector<std::pair<std::string, std::string>>;

// One row of the history. The first members tell people what happened, and `redo` lets a replay do it again.
struct Event {
    // The names in event.cpp are what is stored, so a new kind can join its group. It needs a case in replay.cpp.
    enum class Kind {
        // It changes nothing. A history begins with one, and ends with one when all else has expired.
        mark,
        stored,
        deleted,
        token_spent,
        // No import may bring this key back. Any changes of records come just before it.
        key_removed,
        // A key that was there already has been entered in a new log.
        logged,
        // These four are about a member.
        listed,
        left,
        blocked,
        unblocked,
        // These seven are about more than one key, and `details` says what.
        synced,
        opened,
        erased,
        imported,
        log_begun,
        seal_rotated,
        restored,
        // The row fails its seal, so nothing but its number is known.
        forged,
        // A later version has written it, on another node.
        unknown,
    };

    struct Redo {
        std::string record_id;
        std::int64_t sequence = 0;
        std::vector<LoggedEntry> log_entries;
        // Once the address has been erased, this keyed hash finds its tokens in a backup.
        std::string erased_mailbox;
        // These differ by kind. They name nobody, so they outlast an erasure, except those of a token.
        Fields values;
    };

    Kind kind = Kind::mark;
    // It is empty where there is none, and once it has been erased.
    std::string address;
    std::string selector;
    std::int64_t version = 0;
    // These are lookup responses, or empty.
    std::string record;
    std::string former_record;
    Fingerprints fingerprints;
    Details details;
    Redo redo;

    // The history fills these in.
    Cause cause;
    std::int64_t number = 0;
    Time time;
    std::int64_t previous_stamp = 0;

    // A deletion has this detail if another spelling had changed later than the key.
    static constexpr std::string_view superseded_detail = "superseded";
    // A change of only a part of a list has one of these, with the fingerprints, between commas.
    static constexpr std::string_view added_detail = "added";
    static constexpr std::string_view removed_detail = "removed";
    // A member's leaving has this one if the list had said who held the address.
    static constexpr std::string_view holder_detail = "holder";

    std::string_view action() const;
    // It is empty if there is none.
    std::string_view detail(std::string_view name) const;
    // It is for a change of a key, and empty where it is the record's own id.
    std::string_view caseless_id() const { return redo.values.empty() ? std::string_view() : redo.values.front(); }
    bool is_about_a_key() const { return (kind == Kind::stored || kind == Kind::deleted) && !address.empty(); }
    bool is_about_a_member() const { return kind >= Kind::listed && kind <= Kind::unblocked; }
    bool is_about_many_keys() const { return kind >= Kind::synced && kind < Kind::forged; }
    // The others are only for a replay.
    bool is_for_people() const {
        return is_about_a_key() || is_about_many_keys() || (is_about_a_member() && !address.empty());
    }

    // It is filled with zeros up to `least_size`. The number and the time are not part of it.
    std::string packed(std::size_t least_size = 0) const;
    static Event unpacked(std::string_view packed);
};

}  // namespace dka::store
