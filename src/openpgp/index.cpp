#include "dka/openpgp/index.hpp"

#include "dka/base/child_process.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/log.hpp"
#include "dka/base/text.hpp"
#include "dka/openpgp/names.hpp"

namespace dka::openpgp {
namespace {

constexpr std::size_t page_size = 100;
// So that a daemon that is told to stop need not wait long.
constexpr std::chrono::milliseconds longest_step(500);

}  // namespace

std::string Index::handle(std::string_view kind, std::string_view name) const {
    return fmt::format("{} {} {}", kind, selector_.str(), name);
}

std::vector<store::Derivative> Index::derive(const Address& address, const Certificate& certificate) const {
    const std::string local_part(address.local_part());
    return {{handle("wkd", directory_hash(local_part) + '@' + address.domain().str()),
             pack({local_part, certificate.whole})},
            {handle("dns", dns_name(address)), certificate.minimal}};
}

void Index::add(store::Transaction& transaction, const Address& address, const Certificate& certificate) const {
    const std::string id = transaction.records.id_of({address, selector_});
    transaction.derivatives.put(id, transaction.records.find(id).value().seal, derive(address, certificate));
}

std::int64_t Index::position(const store::Transaction& transaction) const {
    return transaction.notes.number(position_note());
}

std::optional<Address> Index::address_in(const store::Change& change) const {
    // Most records are of other selectors, and this spares parsing them.
    if (!change.slot.record ||
        !contains(change.slot.record->json, fmt::format(R"("selector":"{}")", selector_.str()))) {
        return std::nullopt;
    }
    const RecordName name = value_or_throw(Record::parse(change.slot.record->json)).name;
    return name.selector == selector_ ? std::optional(name.address) : std::nullopt;
}

bool Index::catch_up(store::Store& store) const {
    std::vector<store::Change> changes;
    store.read([&](const store::Transaction& transaction) {
        changes = transaction.records.changes_after(position(transaction), page_size);
        for (store::Change& change : changes) {
            if (transaction.derivatives.has_any(change.id)) {
                change.slot.record.reset();
            }
        }
    });
    if (changes.empty()) {
        return true;
    }
    std::vector<std::pair<const store::Change*, std::vector<store::Derivative>>> derived;
    std::int64_t reached = 0;
    const auto deadline = Steady::now() + longest_step;
    for (auto change = changes.begin(); change != changes.end() && (reached == 0 || Steady::now() < deadline);
         ++change) {
        reached = change->sequence;
        if (const auto address = address_in(*change)) {
            const std::string key = base64_decode(Record::parse(change->slot.record->json)->key.public_key).value();
            if (const auto certificate = Certificate::read(key, *address)) {
                derived.emplace_back(&*change, derive(*address, *certificate));
            } else {
                log::info("the key of {} is not served as OpenPGP: {}", address->str(),
                          certificate.error().explanation);
            }
        }
    }
    store.write([&](store::Transaction& transaction) {
        for (const auto& [change, derivatives] : derived) {
            transaction.derivatives.put(change->id, change->slot.record->seal, derivatives);
        }
        transaction.notes.put(position_note(), std::to_string(std::max(reached, position(transaction))));
    });
    return reached == changes.back().sequence && changes.size() < page_size;
}

std::optional<std::string> Index::find_for_directory(const store::Transaction& transaction, const Domain& domain,
                                                     std::string_view hash, std::string_view local_part) const {
    const auto entries = transaction.derivatives.find(handle("wkd", fmt::format("{}@{}", hash, domain.str())));
    std::optional<std::string> best;
    for (const std::string& entry : entries) {
        Fields fields = unpack(entry);
        if (fields.at(0) == local_part || entries.size() == 1) {
            return std::move(fields.at(1));
        }
        if (fields.at(0) == to_lower(fields.at(0))) {
            best = std::move(fields.at(1));
        }
    }
    return best;
}

std::vector<std::string> Index::find_for_dns(const store::Transaction& transaction, std::string_view owner_name) const {
    return transaction.derivatives.find(handle("dns", owner_name));
}

}  // namespace dka::openpgp
