#pragma once

#include <map>

#include "dka/core/registration/notices.hpp"
#include "dka/features/importing/stage.hpp"
#include "dka/reader/requests/reader.hpp"

namespace dka::importing {

// Names the keys that an import replaces, in the history and in letters to their owners.
class Replacements {
public:
    Replacements(requests::Reader& reader, registration::Notices notices) : reader_(reader), notices_(notices) {}

    // It asks the reader, for which the batch's transaction must not wait.
    void look_ahead(const Stage::Batch& batch, store::Store& store);
    // It fills in the fingerprints, and queues one letter for each name that ends up with another key than it had.
    void describe(std::vector<store::Entry>& entries, store::Queue& queue);

    std::size_t letters() const { return letters_; }

private:
    requests::Reader& reader_;
    registration::Notices notices_;
    // These are of the present batch, by the hash of each key.
    std::map<std::string, keyfile::Identity> identities_;
    std::size_t letters_ = 0;
};

}  // namespace dka::importing
