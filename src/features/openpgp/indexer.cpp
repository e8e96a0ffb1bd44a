#include "dka/features/openpgp/indexer.hpp"

#include "dka/base/base/log.hpp"
#include "dka/core/registration/fingerprints.hpp"

namespace dka::openpgp {
namespace {

constexpr std::size_t page_size = 100;
// So that a daemon that is told to stop need not wait long.
constexpr std::chrono::milliseconds longest_step(500);
// A seal is left behind if its record changes again first, or another node passes it. Forgetting one costs a reading.
constexpr std::size_t most_seals = 4096;

// Throws if the reader fails on a harmless key too, so that no record is passed over for a fault of ours.
void require_health(requests::Reader& reader) {
    const Address address = value_or_throw(Address::parse("sample@example.com"));
    const requests::KeyPair sample = reader.ask(requests::MakeKey{address});
    static_cast<void>(reader.ask(requests::ReadCertificate{sample.certificate, address}));
}

}  // namespace

void Indexer::take(store::Transaction& transaction, const Address& address, const Certificate* certificate) {
    std::string seal = transaction.records.find(transaction.records.id_of({address, index_.selector()})).value().seal;
    if (certificate != nullptr) {
        index_.put(transaction, address, seal, certificate);
        return;
    }
    const std::lock_guard lock(mutex_);
    if (no_certificates_.size() >= most_seals) {
        no_certificates_.clear();
    }
    no_certificates_.insert(std::move(seal));
}

bool Indexer::is_known_as_no_certificate(const store::StoredRecord& record) {
    const std::lock_guard lock(mutex_);
    return no_certificates_.erase(record.seal) > 0;
}

std::optional<Certificate> Indexer::certificate_in(const store::StoredRecord& record, const Address& address) {
    if (is_known_as_no_certificate(record)) {
        return std::nullopt;
    }
    const std::string key = registration::key_in_record(record.json).file();
    for (bool is_last_try = false;; is_last_try = true) {
        try {
            auto certificate = reader_.ask(requests::ReadCertificate{key, address});
            if (certificate) {
                return std::move(*certificate);
            }
            log::info("the key of {} is not served as OpenPGP: {}", address.str(), certificate.error().explanation);
            return std::nullopt;
        } catch (const sandbox::JobFailure& failure) {
            // A key that fells a healthy reader twice must not hold up those behind it.
            require_health(reader_);
            if (is_last_try && failure.cause() == sandbox::Cause::cannot_start) {
                throw;
            }
            if (is_last_try) {
                log::warning("the key of {} is not served as OpenPGP: {}", address.str(), failure.what());
                return std::nullopt;
            }
        }
    }
}

bool Indexer::catch_up(store::Store& store) {
    std::vector<store::Change> changes;
    // For each change, unless there is nothing to be read in it.
    std::vector<std::optional<Address>> addresses;
    store.read([&](const store::Transaction& transaction) {
        changes = transaction.records.changes_after(index_.position(transaction), page_size);
        addresses.clear();
        for (const store::Change& change : changes) {
            const auto address = index_.address_in(change);
            addresses.push_back(address && !index_.has(transaction, *address) ? address : std::nullopt);
        }
    });
    if (changes.empty()) {
        return true;
    }
    std::vector<std::tuple<Address, std::string_view, std::optional<Certificate>>> found;
    std::int64_t reached = 0;
    const auto deadline = Steady::now() + longest_step;
    for (std::size_t index = 0; index < changes.size() && (index == 0 || Steady::now() < deadline); ++index) {
        reached = changes[index].sequence;
        if (const std::optional<Address>& address = addresses[index]) {
            const store::StoredRecord& record = *changes[index].slot.record;
            found.emplace_back(*address, record.seal, certificate_in(record, *address));
        }
    }
    store.write([&](store::Transaction& transaction) {
        for (const auto& [address, seal, certificate] : found) {
            // An earlier revision may have served what this one will not.
            if (certificate || !index_.has(transaction, address)) {
                index_.put(transaction, address, seal, certificate ? &*certificate : nullptr);
            }
        }
        index_.advance_to(transaction, reached);
    });
    return reached == changes.back().sequence && changes.size() < page_size;
}

}  // namespace dka::openpgp
