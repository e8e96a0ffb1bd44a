#pragma once

#include <functional>
#include <string>
#include <vector>

#include "dka/base/base/bytes.hpp"
#include "dka/features/importing/spool.hpp"
#include "dka/formats/protocol/record.hpp"

// Brings an operator's existing keys into the store.
namespace dka::importing {

struct Skipped {
    // Such as "keys.csv, line 4".
    std::string place;
    std::string reason;

    std::string packed() const;
    static Skipped unpacked(std::string_view packed);
};

struct Replaced {
    RecordName name;
    std::int64_t version = 0;
    bool was_enrolled = false;

    std::string packed() const;
    static Replaced unpacked(std::string_view packed);
};

struct Imported {
    RecordName name;
    std::vector<std::string> fingerprints;
    // The fingerprints of those that are, for this address.
    std::vector<std::string> revoked;

    std::string packed() const;
    static Imported unpacked(std::string_view packed);
};

// A list that may be as long as the input, and comes back in the input's order.
template <class Item>
class Listing {
public:
    explicit Listing(const Path& folder) : spool_(folder) {}

    void add(std::size_t turn, const Item& item) { spool_.add(big_endian(turn, 8), item.packed()); }

    void add_all(const Listing& others) {
        for (Spool::Cursor items(others.spool_); items.has_item(); items.advance()) {
            spool_.add(items.key(), items.value());
        }
    }

    std::size_t size() const { return spool_.size(); }

    void for_each(const std::function<void(const Item&)>& visit) const {
        for (Spool::Cursor items(spool_); items.has_item(); items.advance()) {
            visit(Item::unpacked(items.value()));
        }
    }

private:
    Spool spool_;
};

struct Report {
    // The long lists are kept in this folder.
    explicit Report(const Path& folder) : replaced(folder), skipped(folder), keys(folder) {}

    // Those that replaced another included.
    std::int64_t imported = 0;
    std::int64_t unchanged = 0;
    Listing<Replaced> replaced;
    Listing<Skipped> skipped;
    // Only of key files, where dkad has chosen the address.
    Listing<Imported> keys;
    std::vector<std::string> notes;

    // These are among the skipped: they are damaged or private, where the others were left out by a rule.
    std::size_t faults = 0;
    std::optional<Skipped> first_fault;

    void add_fault(std::size_t turn, Skipped fault);
};

// Of a slot's record. An imported one has no verification, unless it was enrolled with another DKA.
inline Replaced replacement_of(const Record& stored) {
    return {stored.name, stored.version, !stored.verification_methods.empty()};
}

// It is for a name that dkad has spooled itself.
RecordName name_from(std::string_view address, std::string_view selector);

}  // namespace dka::importing
