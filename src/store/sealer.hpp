#pragma once

#include <cstdint>
#include <list>
#include <mutex>
#include <optional>
#include <string>

#include "database.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/fields.hpp"
#include "dka/store/log.hpp"

namespace dka::store {

// What an encrypted column is bound to: the kind of thing that it holds, and which one.
std::string context_of(std::string_view kind, std::string_view id);

// Everything that is derived from the seal key. Changing any of it changes the storage format.
//
// The store has only hashes of deleted names and of tokens, so a new key cannot hash those afresh. A hash is therefore
// made under the store's first key, and hashed again under each later one. Without the latest, none can be made.
class Sealer {
public:
    // Oldest first.
    explicit Sealer(Fields seal_keys);

    // Those of the store, if this is its present one. Throws if it has none yet.
    static std::optional<Fields> keys_of(Connection& connection, std::string_view seal_key);
    // Throws unless these are the store's keys.
    void require_fit(Connection& connection) const;
    // Makes them so.
    void enter_in(Connection& connection) const;

    // 16 bytes that stand for an address.
    std::string owner_id(const Address& address) const;
    // The owner's id and 16 bytes more, so that one index finds both a record and all those of an address.
    std::string record_id(const RecordName& name) const;
    // The lowest and the highest that this address can have.
    static std::pair<std::string, std::string> record_ids_of(std::string_view owner);
    // These are the same two, as the parameters of a statement.
    std::vector<Value> id_range(const Address& address) const;
    // `body` is empty for a deleted record.
    std::string record_seal(std::string_view id, std::int64_t version, std::string_view body) const;

    // Nobody can guess a token, or a payload that holds one, so these two need no later key.
    std::string token_id(std::string_view token) const;
    std::string payload_id(std::string_view payload) const;
    // The same for every spelling of an address.
    std::string mailbox_id(const Address& address) const;
    // It is the same for every spelling too. For most addresses it is their owner's id, so an import, which goes by
    // that, touches few pages of the history's index.
    std::string history_id(const Address& address) const;
    // It is the same for a name in any letter case, and begins with the history's id. For most names it is the
    // record's id.
    std::string caseless_id(const RecordName& name) const;
    // It is the history's id, and 16 bytes more that keep the letter case.
    std::string member_id(const Address& address) const;
    // It is the history's id, and 16 bytes more for the key.
    std::string removed_key_id(const Address& address, std::string_view fingerprint) const;
    // The same for a name in any letter case. Without an act, it stands for every one.
    std::string bar_id(const RecordName& name, std::string_view act = "") const;
    std::string token_seal(std::string_view token, const Address& address, Time expiry,
                           std::string_view spent_on) const;

    // It names the files of the journal, in hex, and outlasts a rotation.
    std::string store_id() const;

    std::string allowance_id(std::string_view name) const;
    std::string client_id(std::string_view name) const { return allowance_id(fmt::format("client {}", name)); }
    // For whatever the optional modules look things up by.
    std::string name_id(std::string_view name) const;

    // From the latest key alone, so a rotation ends the log.
    std::shared_ptr<const LogKeys> log_keys(std::string_view hostname, std::string_view birth) const;

    std::string encrypt(std::string_view plain, std::string_view context) const;
    std::optional<std::string> decrypt(std::string_view sealed, std::string_view context) const;

    // These two take what was made before the latest key, and give what is made with it.
    std::string carried_token_seal(std::string_view seal) const;
    // For ids of 16 bytes, one after the other. A shorter rest stays as it is.
    std::string carried_ids(std::string_view ids) const;

private:
    std::string hash(std::initializer_list<std::string_view> fields, std::size_t size) const;

    Fields keys_;
    std::list<crypto::Mac> macs_;
    std::string cipher_key_;

    // Every change needs those of the same log.
    mutable std::mutex mutex_;
    mutable std::string log_birth_;
    mutable std::shared_ptr<const LogKeys> log_keys_;
};

}  // namespace dka::store
