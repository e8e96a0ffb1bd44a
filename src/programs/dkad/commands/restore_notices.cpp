#include "restore_notices.hpp"

#include "dka/core/registration/fingerprints.hpp"
#include "dka/core/registration/notices.hpp"

namespace dka::commands {

std::size_t tell_owners_of_loss(store::Transaction& transaction, const registration::Policy& policy,
                                requests::Reader& reader) {
    using registration::Notices;
    constexpr std::size_t page_size = 100;
    const Notices notices(policy, Notices::Audience::many);
    std::size_t letters = 0;
    std::optional<Address> owner;
    std::vector<Notices::ServedKey> served;
    const auto send = [&] {
        letters += owner ? notices.restored(transaction.queue, *owner, std::exchange(served, {})) : 0;
    };
    // In the order of their ids, the records of an address come together.
    const store::Records& records = transaction.records;
    for (Fields ids = records.ids_after("", page_size); !ids.empty(); ids = records.ids_after(ids.back(), page_size)) {
        std::vector<RecordName> names;
        std::vector<KeyMaterial> keys;
        for (const store::Slot& slot : records.slots(ids)) {
            if (slot.record) {
                Record record = value_or_throw(Record::parse_own(slot.record->json));
                names.push_back(std::move(record.name));
                keys.push_back(std::move(record.key));
            }
        }
        std::vector<registration::DescribedKey> described = registration::describe_keys(keys, reader);
        for (std::size_t index = 0; index < names.size(); ++index) {
            if (owner != names[index].address) {
                send();
                owner = names[index].address;
            }
            served.push_back({names[index].selector, std::move(described[index])});
        }
    }
    send();
    return letters;
}

}  // namespace dka::commands
