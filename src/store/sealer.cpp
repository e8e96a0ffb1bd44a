#include "sealer.hpp"

#include "dka/base/bytes.hpp"

namespace dka::store {
namespace {

constexpr std::size_t short_id = 16;

}  // namespace

Sealer::Sealer(std::string_view seal_key) : mac_(seal_key), cipher_key_(mac_.of({"cipher key"})) {}

std::string Sealer::key_check() const {
    return mac_.of({"key check"});
}

std::string Sealer::owner_id(const Address& address) const {
    return mac_.of({"owner", address.str()}).substr(0, short_id);
}

std::string Sealer::record_id(const RecordName& name) const {
    return owner_id(name.address).append(mac_.of({"record", name.address.str(), name.selector.str()}), 0, short_id);
}

std::string Sealer::record_seal(std::string_view id, std::int64_t version, std::string_view body) const {
    return mac_.of({"record seal", id, big_endian(version, 8), body});
}

std::string Sealer::token_id(std::string_view token) const {
    return mac_.of({"token", token});
}

std::string Sealer::mailbox_id(const Address& address) const {
    return mac_.of({"mailbox", address.folded()}).substr(0, short_id);
}

std::string Sealer::payload_id(std::string_view payload) const {
    return mac_.of({"payload", payload});
}

std::string Sealer::token_seal(std::string_view token, const Address& address, Time expiry,
                               std::string_view spent_on) const {
    return mac_.of({"token seal", token, address.str(), big_endian(to_unix(expiry), 8), spent_on});
}

std::string Sealer::allowance_id(std::string_view name) const {
    return mac_.of({"allowance", name}).substr(0, short_id);
}

std::string Sealer::name_id(std::string_view name) const {
    return mac_.of({"name", name}).substr(0, short_id);
}

std::string Sealer::encrypt(std::string_view plain, std::string_view context) const {
    return crypto::encrypt(cipher_key_, plain, context);
}

std::optional<std::string> Sealer::decrypt(std::string_view sealed, std::string_view context) const {
    return crypto::decrypt(cipher_key_, sealed, context);
}

}  // namespace dka::store
