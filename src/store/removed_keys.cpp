#include "dka/store/removed_keys.hpp"

#include "sealer.hpp"

namespace dka::store {

bool RemovedKeys::has_any() const {
    return connection_.first("SELECT 1 FROM removed_keys LIMIT 1").has_value();
}

bool RemovedKeys::has_any_of(const Address& address) const {
    const auto [lowest, highest] = Sealer::record_ids_of(sealer_.history_id(address));
    return connection_
        .first("SELECT 1 FROM removed_keys WHERE id BETWEEN $1 AND $2 LIMIT 1", {Blob{lowest}, Blob{highest}})
        .has_value();
}

bool RemovedKeys::has(const Address& address, const Fingerprint& fingerprint) const {
    return connection_
        .first("SELECT 1 FROM removed_keys WHERE id = $1", {Blob{sealer_.removed_key_id(address, fingerprint.str())}})
        .has_value();
}

void RemovedKeys::add(const Address& address, const Fingerprint& fingerprint) {
    Event event{.kind = Event::Kind::key_removed,
                .address = address.str(),
                .details = {{std::string(Event::removed_detail), fingerprint.str()}},
                .redo = {.values = {sealer_.removed_key_id(address, fingerprint.str())}}};
    add_again(event);
    history_->add(std::move(event));
}

void RemovedKeys::add_again(const Event& event) {
    connection_.run("INSERT INTO removed_keys (id) VALUES ($1) ON CONFLICT DO NOTHING",
                    {Blob{event.redo.values.at(0)}});
}

}  // namespace dka::store
