#pragma once

#include <optional>
#include <string>

#include "dka/reader/requests/messages.hpp"
#include "dka/store/store.hpp"

namespace dka::openpgp {

using requests::Certificate;

// It rises when the same record would be indexed differently. Then every record is read again, and DNS is gone through.
constexpr int index_revision = 3;

// GnuPG 2.2 imports no key at all from a file that has version 4 beside a later one.
Certificate preferring_version_4(Certificate certificate);

// The certificates in the records of one selector, kept ready to serve so that no request parses one. Unless letter
// case is significant, only the spelling of an address that changed last is served.
class Index {
public:
    Index(Selector selector, LetterCase letter_case) : selector_(std::move(selector)), letter_case_(letter_case) {}

    const Selector& selector() const { return selector_; }
    LetterCase letter_case() const { return letter_case_; }

    // Replaces what the record had; with null, by nothing. Does nothing if it is no longer the one with this seal.
    void put(store::Transaction& transaction, const Address& address, std::string_view seal,
             const Certificate* certificate) const;
    // By this revision.
    bool has(const store::Transaction& transaction, const Address& address) const;

    // Every change up to this one has been indexed.
    std::int64_t position(const store::Transaction& transaction) const;
    void advance_to(store::Transaction& transaction, std::int64_t sequence) const;
    // The address of a change's record, if that is under our selector.
    std::optional<Address> address_in(const store::Change& change) const;

    // `local_part` is the l= of the request, or empty.
    std::optional<std::string> find_for_directory(const store::Transaction& transaction, const Domain& domain,
                                                  std::string_view hash, std::string_view local_part) const;

    struct DnsKeys {
        // One for each resource record.
        std::vector<std::string> keys;
        // They are those of an address with capitals, for want of one in lower case.
        bool is_stand_in = false;
        // Some record belongs at the name, even if there are no keys.
        bool is_wanted = false;
    };
    DnsKeys find_for_dns(const store::Transaction& transaction, std::string_view owner_name) const;

    // These two are for the key server, and leave out the minimal form.
    Certificate find_by_address(const store::Transaction& transaction, const Address& address) const;

    struct Claim {
        Address address;
        // Of the whole record's certificate.
        std::size_t size = 0;
        // The fingerprints of those that are, or have, the key that was asked for.
        std::vector<std::string> primary_keys;
    };
    // The records that claim a fingerprint or key ID in upper-case hex, either with proof or without. The oldest only.
    std::vector<Claim> find_claims(const store::Transaction& transaction, std::string_view name, bool is_proved) const;

private:
    std::string position_note() const;
    std::string handle(std::string_view kind, std::string_view name) const;

    // It gives the id of the record that is served in place of this one, which may be the same or a deletion.
    std::string served_for(const store::Transaction& transaction, const std::string& record_id) const;
    // It gives what an entry of the directory or the key server holds.
    std::optional<std::string> find_spelling(const store::Transaction& transaction, const std::string& wanted,
                                             std::string_view local_part) const;

    Selector selector_;
    LetterCase letter_case_;
};

}  // namespace dka::openpgp
