#pragma once

#include <functional>
#include <vector>

#include "dka/features/importing/spool.hpp"
#include "dka/store/store.hpp"

namespace dka::importing {

struct Staged {
    std::string id;
    // Its turn in the input.
    std::size_t turn = 0;
    // It is whatever its source needs to know of it later, such as its line.
    std::string note;
    PartialRecord given;
};

// Holds any number of records in a file that has no name, and gives them back in the order of the store's index: in
// any other, each short transaction would rewrite a page of that index for every record.
class Stage {
public:
    using Batch = std::vector<Staged>;

    // The slow part of adding a record, which any thread may do.
    struct Ready {
        Ready(const PartialRecord& given, const store::Store& store);

        std::string id;
        // It is the owner's id of the address in lower case.
        std::string group;
        std::string packed;
    };

    explicit Stage(Path folder) : spool_(std::move(folder)) {}

    // No two records have the same turn.
    void add(const Ready& ready, std::size_t turn, std::string_view note);

    std::size_t size() const { return spool_.size(); }
    // The same for the same records in the same order.
    const std::string& digest() const { return digest_; }
    // A batch has about `records`, or fewer large ones. The records of an address come together, in their turns, and
    // its other spellings in the same batch, so that the last of the input is the newest. It throws if they are more
    // than `most_of_an_address`.
    void for_each_batch(std::size_t records, std::size_t most_of_an_address,
                        const std::function<void(Batch)>& visit) const;

private:
    Spool spool_;
    std::string digest_;
};

}  // namespace dka::importing
