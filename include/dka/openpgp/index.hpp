#pragma once

#include <optional>
#include <string>

#include "dka/reading/messages.hpp"
#include "dka/store/store.hpp"

namespace dka::openpgp {

using reading::Certificate;

// The certificates in the records of one selector, kept ready to serve so that no request parses one.
class Index {
public:
    explicit Index(Selector selector) : selector_(std::move(selector)) {}

    const Selector& selector() const { return selector_; }

    // Does nothing if the record is no longer the one with this seal.
    void add(store::Transaction& transaction, const Address& address, std::string_view seal,
             const Certificate& certificate) const;

    // Every change up to this one has been indexed.
    std::int64_t position(const store::Transaction& transaction) const;
    void advance_to(store::Transaction& transaction, std::int64_t sequence) const;
    // The address of a change's record, if that is under our selector.
    std::optional<Address> address_in(const store::Change& change) const;

    // `local_part` is the l= of the request.
    std::optional<std::string> find_for_directory(const store::Transaction& transaction, const Domain& domain,
                                                  std::string_view hash, std::string_view local_part) const;
    // Spellings of an address can share an owner name, so there may be several.
    std::vector<std::string> find_for_dns(const store::Transaction& transaction, std::string_view owner_name) const;

private:
    std::string position_note() const { return "openpgp position of " + selector_.str(); }
    std::string handle(std::string_view kind, std::string_view name) const;

    Selector selector_;
};

}  // namespace dka::openpgp
