#include "dka/store/pending.hpp"

#include "sealed_rows.hpp"

namespace dka::store {

void Pending::put(std::string_view token, const Address& address, std::string_view content, bool is_signed,
                  const ClientId& client, Time expires_at) {
    const std::string id = sealer_.token_id(token);
    connection_.run(
        "INSERT INTO pending (id, owner, is_signed, expires_at, sealed, client) VALUES ($1, $2, $3, $4, $5, $6)",
        {Blob{id}, Blob{sealer_.owner_id(address)}, std::int64_t{is_signed ? 1 : 0}, to_unix(expires_at),
         sealed(sealer_, content, "pending", id), Blob{sealer_.client_id(client.name)}});
}

std::optional<std::string> Pending::find(std::string_view token) const {
    return find_in(connection_, sealer_, "pending", sealer_.token_id(token));
}

void Pending::erase(std::string_view token) {
    connection_.run("DELETE FROM pending WHERE id = $1", {Blob{sealer_.token_id(token)}});
}

Taken Pending::bytes(bool is_signed, const ClientId& client) const {
    return sealed_bytes(connection_, "pending WHERE is_signed = $1", std::int64_t{is_signed ? 1 : 0},
                        sealer_.client_id(client.name));
}

void Pending::erase_expired(Time now) {
    connection_.run("DELETE FROM pending WHERE expires_at <= $1", {to_unix(now)});
}

}  // namespace dka::store
