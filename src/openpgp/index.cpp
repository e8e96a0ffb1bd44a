#include "dka/openpgp/index.hpp"

#include "dka/base/fields.hpp"
#include "dka/base/text.hpp"
#include "dka/openpgp_names/names.hpp"

namespace dka::openpgp {

std::string Index::handle(std::string_view kind, std::string_view name) const {
    return fmt::format("{} {} {}", kind, selector_.str(), name);
}

void Index::add(store::Transaction& transaction, const Address& address, std::string_view seal,
                const Certificate& certificate) const {
    const std::string local_part(address.local_part());
    transaction.derivatives.put(transaction.records.id_of({address, selector_}), seal,
                                {{handle("wkd", directory_hash(local_part) + '@' + address.domain().str()),
                                  pack({local_part, certificate.whole})},
                                 {handle("dns", dns_name(address)), certificate.minimal}});
}

std::int64_t Index::position(const store::Transaction& transaction) const {
    return transaction.notes.number(position_note());
}

void Index::advance_to(store::Transaction& transaction, std::int64_t sequence) const {
    transaction.notes.put(position_note(), std::to_string(std::max(sequence, position(transaction))));
}

std::optional<Address> Index::address_in(const store::Change& change) const {
    // Most records are of other selectors, and this spares parsing them.
    if (!change.slot.record ||
        !contains(change.slot.record->json, fmt::format(R"("selector":"{}")", selector_.str()))) {
        return std::nullopt;
    }
    const RecordName name = value_or_throw(Record::parse_own(change.slot.record->json)).name;
    return name.selector == selector_ ? std::optional(name.address) : std::nullopt;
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
