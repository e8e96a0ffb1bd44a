#pragma once

#include <mutex>
#include <set>

#include "dka/features/openpgp/index.hpp"
#include "dka/reader/requests/reader.hpp"

namespace dka::openpgp {

// Fills the index. A process has one, so that each certificate is read once.
class Indexer {
public:
    Indexer(Index index, requests::Reader& reader) : index_(std::move(index)), reader_(reader) {}

    const Index& index() const { return index_; }

    // For a record that this transaction has just stored, and whose key has been read. Null if it is no certificate.
    void take(store::Transaction& transaction, const Address& address, const Certificate* certificate);

    // Indexes a few of the records that came another way: by import, before the feature was on, or under an earlier
    // revision. Returns whether it has reached the latest change. It waits, and only one thread may call it.
    bool catch_up(store::Store& store);

private:
    bool is_known_as_no_certificate(const store::StoredRecord& record);
    std::optional<Certificate> certificate_in(const store::StoredRecord& record, const Address& address);

    Index index_;
    requests::Reader& reader_;
    std::mutex mutex_;
    // Seals of mailed records that `catch_up` has yet to meet.
    std::set<std::string> no_certificates_;
};

}  // namespace dka::openpgp
