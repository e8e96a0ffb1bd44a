#pragma once

#include "database.hpp"
#include "dka/base/base/quota.hpp"
#include "sealer.hpp"

// These serve the tables whose rows are found by a keyed hash, and hold one encrypted value.
namespace dka::store {

inline std::string opened(const Sealer& sealer, std::string_view sealed, std::string_view table, std::string_view id) {
    auto plain = sealer.decrypt(sealed, context_of(table, id));
    if (!plain) {
        throw Failure("a row of {} fails its seal: something other than dkad changed it", table);
    }
    return std::move(*plain);
}

inline Blob sealed(const Sealer& sealer, std::string_view plain, std::string_view table, std::string_view id) {
    return {sealer.encrypt(plain, context_of(table, id))};
}

inline std::optional<std::string> find_in(Connection& connection, const Sealer& sealer, std::string_view table,
                                          const std::string& id) {
    const auto row = connection.first(fmt::format("SELECT sealed FROM {} WHERE id = $1", table), {Blob{id}});
    return row ? std::optional(opened(sealer, row->bytes(0), table, id)) : std::nullopt;
}

// Adds up the column `sealed` of some rows, and of those among them whose `client` is this one.
inline Taken sealed_bytes(Connection& connection, std::string_view rows, const Value& parameter, std::string client) {
    const Row sums = connection
                         .first(fmt::format("SELECT coalesce(sum(length(sealed)), 0), "
                                            "coalesce(sum(CASE WHEN client = $2 THEN length(sealed) END), 0) FROM {}",
                                            rows),
                                {parameter, Blob{std::move(client)}})
                         .value();
    return {static_cast<std::size_t>(sums.number(0)), static_cast<std::size_t>(sums.number(1))};
}

}  // namespace dka::store
