#include "sealer.hpp"

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"

namespace dka::store {
namespace {

constexpr std::size_t short_id = 16;
constexpr std::size_t whole_hash = 32;
constexpr std::string_view earlier_keys_context = "earlier keys";

std::string hashed_again(const crypto::Mac& mac, std::string_view hash) {
    return mac.of({"again", hash}).substr(0, hash.size());
}

Row state_of(Connection& connection) {
    auto state = connection.first("SELECT key_check, earlier_keys FROM state");
    if (!state) {
        throw Failure("the store was never finished; run `dkad init`, or `dkad restore` again if that was interrupted");
    }
    return std::move(*state);
}

}  // namespace

std::string context_of(std::string_view kind, std::string_view id) {
    return fmt::format("{} {}", kind, id);
}

Sealer::Sealer(Fields seal_keys)
    : keys_(std::move(seal_keys)), macs_(keys_.begin(), keys_.end()), cipher_key_(macs_.back().of({"cipher key"})) {}

std::optional<Fields> Sealer::keys_of(Connection& connection, std::string_view seal_key) {
    const Row state = state_of(connection);
    Fields keys = unpack(Sealer({std::string(seal_key)}).decrypt(state.bytes(1), earlier_keys_context).value_or(""));
    keys.emplace_back(seal_key);
    return crypto::equal(state.bytes(0), Sealer(keys).hash({"key check"}, whole_hash)) ? std::optional(keys)
                                                                                       : std::nullopt;
}

void Sealer::require_fit(Connection& connection) const {
    if (!crypto::equal(state_of(connection).bytes(0), hash({"key check"}, whole_hash))) {
        throw Failure(
            "the seal key no longer belongs to this store; copy secrets/seal.key from where it was rotated, and "
            "restart dkad");
    }
}

void Sealer::enter_in(Connection& connection) const {
    const Fields earlier(keys_.begin(), keys_.end() - 1);
    connection.run("DELETE FROM state");
    connection.run("INSERT INTO state (key_check, earlier_keys) VALUES ($1, $2)",
                   {Blob{hash({"key check"}, whole_hash)},
                    earlier.empty() ? Value() : Blob{encrypt(pack(earlier), earlier_keys_context)}});
}

std::string Sealer::hash(std::initializer_list<std::string_view> fields, std::size_t size) const {
    std::string made = macs_.front().of(fields);
    made.resize(size);
    for (auto later = std::next(macs_.begin()); later != macs_.end(); ++later) {
        made = hashed_again(*later, made);
    }
    return made;
}

std::string Sealer::owner_id(const Address& address) const {
    return hash({"owner", address.str()}, short_id);
}

std::string Sealer::record_id(const RecordName& name) const {
    return owner_id(name.address) + hash({"record", name.address.str(), name.selector.str()}, short_id);
}

std::pair<std::string, std::string> Sealer::record_ids_of(std::string_view owner) {
    return {std::string(owner), std::string(owner).append(short_id, '\xFF')};
}

std::vector<Value> Sealer::id_range(const Address& address) const {
    auto [lowest, highest] = record_ids_of(owner_id(address));
    return {Blob{std::move(lowest)}, Blob{std::move(highest)}};
}

std::string Sealer::record_seal(std::string_view id, std::int64_t version, std::string_view body) const {
    return macs_.back().of({"record seal", id, big_endian(version, 8), body});
}

std::string Sealer::token_id(std::string_view token) const {
    return macs_.front().of({"token", token});
}

std::string Sealer::payload_id(std::string_view payload) const {
    return macs_.front().of({"payload", payload});
}

std::string Sealer::mailbox_id(const Address& address) const {
    return hash({"mailbox", address.folded()}, short_id);
}

std::string Sealer::history_id(const Address& address) const {
    return hash({"owner", address.folded()}, short_id);
}

std::string Sealer::caseless_id(const RecordName& name) const {
    return history_id(name.address) +
           hash({"record", name.address.in_lower_case().str(), name.selector.str()}, short_id);
}

std::string Sealer::member_id(const Address& address) const {
    return history_id(address) + hash({"member", address.untagged()}, short_id);
}

std::string Sealer::store_id() const {
    return hex_encode(macs_.front().of({"store id"}).substr(0, 8));
}

std::string Sealer::removed_key_id(const Address& address, std::string_view fingerprint) const {
    return history_id(address) + hash({"removed key", address.folded(), fingerprint}, short_id);
}

std::string Sealer::bar_id(const RecordName& name, std::string_view act) const {
    const std::string address = name.address.caseless();
    return act.empty() ? hash({"bar", address, name.selector.str()}, short_id)
                       : hash({"bar", address, name.selector.str(), act}, short_id);
}

std::string Sealer::token_seal(std::string_view token, const Address& address, Time expiry,
                               std::string_view spent_on) const {
    return hash({"token seal", token, address.str(), big_endian(to_unix(expiry), 8), spent_on}, whole_hash);
}

std::string Sealer::allowance_id(std::string_view name) const {
    return hash({"allowance", name}, short_id);
}

std::string Sealer::name_id(std::string_view name) const {
    return hash({"name", name}, short_id);
}

std::shared_ptr<const LogKeys> Sealer::log_keys(std::string_view hostname, std::string_view birth) const {
    const std::lock_guard lock(mutex_);
    if (log_keys_ && birth == log_birth_) {
        return log_keys_;
    }
    std::optional<tlog::vrf::SecretKey> vrf;
    // One in four billion is too large for the curve.
    for (std::uint64_t attempt = 0; !vrf; ++attempt) {
        vrf = tlog::vrf::SecretKey::from(macs_.back().of({"log vrf key", birth, big_endian(attempt, 4)}));
    }
    crypto::Key signing = crypto::ed25519_key_from(macs_.back().of({"log signing key", birth}));
    tlog::LogKey published(hostname, vrf->public_key(), crypto::bare_public_key(signing));
    log_keys_ = std::make_shared<const LogKeys>(LogKeys{std::move(*vrf), std::move(signing), std::move(published)});
    log_birth_ = birth;
    return log_keys_;
}

std::string Sealer::encrypt(std::string_view plain, std::string_view context) const {
    return crypto::encrypt(cipher_key_, plain, context);
}

std::optional<std::string> Sealer::decrypt(std::string_view sealed, std::string_view context) const {
    return crypto::decrypt(cipher_key_, sealed, context);
}

std::string Sealer::carried_token_seal(std::string_view seal) const {
    return hashed_again(macs_.back(), seal);
}

std::string Sealer::carried_ids(std::string_view ids) const {
    std::string carried;
    for (; ids.size() >= short_id; ids.remove_prefix(short_id)) {
        carried += hashed_again(macs_.back(), ids.substr(0, short_id));
    }
    return carried.append(ids);
}

}  // namespace dka::store
