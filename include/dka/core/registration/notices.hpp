#pragma once

#include "dka/core/registration/key_removal.hpp"
#include "dka/core/registration/policy.hpp"
#include "dka/store/store.hpp"

namespace dka::registration {

class LetterText;

// The letters that tell an owner what the operator has done, or that a key expires. Each is queued in the
// transaction that does or notes it.
class Notices {
public:
    struct ServedKey {
        Selector selector;
        DescribedKey key;
    };

    // Letters to many people take the last place in the queue, so that they hold up no token.
    enum class Audience { nobody, one, many };

    Notices(const Policy& policy, Audience audience) : policy_(policy), audience_(audience) {}

    bool are_wanted() const { return audience_ != Audience::nobody; }
    // Each gives the number of letters, which is 0 for a domain that is not served.
    std::size_t removed(store::Queue& queue, const RecordName& name, const std::optional<DescribedKey>& key) const;
    std::size_t removed_one(store::Queue& queue, const KeyRemoval::Step& step) const;
    std::size_t reinstated(store::Queue& queue, const Address& owner, const std::vector<ServedKey>& keys) const;
    // The keys of the record that are named all expire at the same time.
    std::size_t expiring(store::Queue& queue, const RecordName& name, const requests::Conditions& keys) const;
    std::size_t replaced(store::Queue& queue, const RecordName& name, const DescribedKey& before,
                         const DescribedKey& after) const;
    std::size_t restored(store::Queue& queue, const Address& owner, const std::vector<ServedKey>& keys) const;

private:
    std::size_t send(store::Queue& queue, const Address& owner, std::string_view subject, std::string_view kind,
                     LetterText& text) const;

    const Policy& policy_;
    Audience audience_;
};

}  // namespace dka::registration
