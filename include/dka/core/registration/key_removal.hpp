#pragma once

#include "dka/core/registration/list_edit.hpp"

namespace dka::registration {

// Takes one key out of every record of an address that has it, for its owner or for the operator.
class KeyRemoval {
public:
    struct Scope {
        Address address;
        // Without one, it is all.
        std::optional<Selector> selector;
        LetterCase letter_case = LetterCase::ignored;
        // A token shows control of no address with another tag, so only the operator reaches those.
        bool has_tags = false;
    };

    struct Step {
        Record record;
        DescribedKey before;
        // Its key is empty if the record goes.
        DescribedKey after;

        // Otherwise the record is only written again, so that it stays the newest spelling.
        bool removes_a_key() const { return after.key != before.key; }
    };

    KeyRemoval(Scope scope, Fingerprint fingerprint)
        : scope_(std::move(scope)), fingerprint_(std::move(fingerprint)), edit_({fingerprint_}) {}

    const Fingerprint& fingerprint() const { return fingerprint_; }

    // It waits for the reader. Given `on_failure`, it passes over a record that cannot be read, and does not throw.
    void look_ahead(store::Store& store, requests::Reader& reader,
                    const std::function<void(const RecordName&, const sandbox::JobFailure&)>& on_failure = {});
    // It gives nothing if a record has changed since the look ahead, and no step if none has the key.
    std::optional<std::vector<Step>> plan(const store::Transaction& transaction) const;
    // It gives each step's record its new version, and keeps imports from bringing the key back.
    void carry_out(std::vector<Step>& steps, store::Transaction& transaction, Time now) const;

private:
    // It gives the spellings of each name, newest first.
    std::vector<std::vector<store::Change>> names_in_scope(const store::Transaction& transaction) const;

    Scope scope_;
    Fingerprint fingerprint_;
    ListEdit edit_;
    std::vector<KeyMaterial> unreadable_;
};

}  // namespace dka::registration
