#pragma once

#include "database.hpp"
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

}  // namespace dka::store
