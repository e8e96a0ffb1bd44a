#pragma once

#include "dka/store/notes.hpp"
#include "history_rows.hpp"

namespace dka::store {

// What a store remembers of its last restore without a journal. All of it is 0 if there was none.
struct Loss {
    // From there on the history is another than the one that was lost, so its journal has files of its own. This is in
    // their names, and a later restore has a higher one.
    std::int64_t branch = 0;
    // It is the number of that restore's row.
    std::int64_t number = 0;
    // Every later version is above this, and every lost one was not.
    std::int64_t version_floor = 0;

    static Loss of(const Notes& notes) { return unpacked(unpack(notes.find(note).value_or(""))); }
    void enter_in(Notes& notes) const { notes.put(note, pack(fields())); }

    Fields fields() const { return {as_field(branch), as_field(number), as_field(version_floor)}; }
    static Loss unpacked(const Fields& fields) {
        return fields.empty() ? Loss()
                              : Loss{number_in(fields.at(0)), number_in(fields.at(1)), number_in(fields.at(2))};
    }

    static constexpr std::string_view note = "last loss";
};

}  // namespace dka::store
