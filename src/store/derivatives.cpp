#include "dka/store/derivatives.hpp"

#include "sealed_rows.hpp"

namespace dka::store {

void Derivatives::put(const std::string& record_id, std::string_view seal, const std::vector<Derivative>& derivatives) {
    if (!connection_.first("SELECT 1 FROM records WHERE id = $1 AND seal = $2",
                           {Blob{record_id}, Blob{std::string(seal)}})) {
        return;
    }
    connection_.run("DELETE FROM derivatives WHERE record = $1", {Blob{record_id}});
    for (const Derivative& derivative : derivatives) {
        const std::string handle = sealer_.name_id(derivative.handle);
        connection_.run("INSERT INTO derivatives (id, record, sealed) VALUES ($1, $2, $3)",
                        {Blob{handle + record_id}, Blob{record_id},
                         sealed(sealer_, derivative.content, "derivatives", handle + std::string(seal))});
    }
}

bool Derivatives::has_any(const std::string& record_id) const {
    return connection_.first("SELECT 1 FROM derivatives WHERE record = $1 LIMIT 1", {Blob{record_id}}).has_value();
}

bool Derivatives::has(const std::string& record_id, std::string_view handle) const {
    return connection_.first("SELECT 1 FROM derivatives WHERE id = $1", {Blob{sealer_.name_id(handle) + record_id}})
        .has_value();
}

Fields Derivatives::records_with(std::string_view handle, std::int64_t limit) const {
    const std::string id = sealer_.name_id(handle);
    Fields ids;
    // The sum keeps the database from walking all records in their order.
    for (const Row& row : connection_.run("SELECT r.id FROM derivatives d JOIN records r ON r.id = d.record "
                                          "WHERE d.id BETWEEN $1 AND $2 ORDER BY r.sequence + 0 LIMIT $3",
                                          {Blob{id}, Blob{id + std::string(64, '\xFF')}, limit})) {
        ids.emplace_back(row.bytes(0));
    }
    return ids;
}

std::optional<std::string> Derivatives::find(const std::string& record_id, std::string_view handle) const {
    const std::string id = sealer_.name_id(handle);
    const auto row =
        connection_.first("SELECT d.sealed, r.seal FROM derivatives d, records r WHERE d.id = $1 AND r.id = $2",
                          {Blob{id + record_id}, Blob{record_id}});
    if (!row) {
        return std::nullopt;
    }
    bytes_read_ += row->bytes(0).size();
    return opened(sealer_, row->bytes(0), "derivatives", id + std::string(row->bytes(1)));
}

}  // namespace dka::store
