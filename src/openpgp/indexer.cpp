#include "dka/openpgp/indexer.hpp"

#include "dka/base/encoding.hpp"
#include "dka/base/log.hpp"

namespace dka::openpgp {
namespace {

constexpr std::size_t page_size = 100;
// So that a daemon that is told to stop need not wait long.
constexpr std::chrono::milliseconds longest_step(500);
// A seal is left behind if its record changes again first, or another node passes it. Forgetting one costs a reading.
constexpr std::size_t most_seals = 4096;

// Throws if the reader fails on a harmless key too, so that no record is passed over for a fault of ours.
void require_health(reading::Reader& reader) {
    const Address address = value_or_throw(Address::parse("sample@example.com"));
    const reading::KeyPair sample = reader.ask(reading::MakeKey{address});
    static_cast<void>(reader.ask(reading::ReadCertificate{sample.certificate, address}));
}

}  // namespace

void Indexer::take(store::Transaction& transaction, const Address& address, const Certificate* certificate) {
    std::string seal = transaction.records.find(transaction.records.id_of({address, index_.selector()})).value().seal;
    if (certificate != nullptr) {
        index_.add(transaction, address, seal, *certificate);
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
    const std::string key = base64_decode(value_or_throw(Record::parse_own(record.json)).key.public_key).value();
    for (bool is_last_try = false;; is_last_try = true) {
        try {
            auto certificate = reader_.ask(reading::ReadCertificate{key, address});
            if (certificate) {
                return std::move(*certificate);
            }
            log::info("the key of {} is not served as OpenPGP: {}", address.str(), certificate.error().explanation);
            return std::nullopt;
        } catch (const sandbox::JobFailure& failure) {
            // A key that fells a healthy reader twice must not hold up those behind it.
            require_health(reader_);
            if (is_last_try && failure.mishap() == sandbox::Mishap::cannot_start) {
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
    store.read([&](const store::Transaction& transaction) {
        changes = transaction.records.changes_after(index_.position(transaction), page_size);
        for (store::Change& change : changes) {
            if (transaction.derivatives.has_any(change.id)) {
                change.slot.record.reset();
            }
        }
    });
    if (changes.empty()) {
        return true;
    }
    std::vector<std::tuple<Address, std::string_view, Certificate>> found;
    std::int64_t reached = 0;
    const auto deadline = Steady::now() + longest_step;
    for (auto change = changes.begin(); change != changes.end() && (reached == 0 || Steady::now() < deadline);
         ++change) {
        reached = change->sequence;
        auto address = index_.address_in(*change);
        if (auto certificate = address ? certificate_in(*change->slot.record, *address) : std::nullopt) {
            found.emplace_back(std::move(*address), change->slot.record->seal, std::move(*certificate));
        }
    }
    store.write([&](store::Transaction& transaction) {
        for (const auto& [address, seal, certificate] : found) {
            index_.add(transaction, address, seal, certificate);
        }
        index_.advance_to(transaction, reached);
    });
    return reached == changes.back().sequence && changes.size() < page_size;
}

}  // namespace dka::openpgp
