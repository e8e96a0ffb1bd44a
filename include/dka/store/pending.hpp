#pragma once

#include <optional>
#include <string>

#include "dka/base/base/quota.hpp"
#include "dka/store/records.hpp"

namespace dka::store {

// Keys that wait for their owner's confirmation, for as long as a token lives.
class Pending : public Table {
public:
    using Table::Table;

    void put(std::string_view token, const Address& address, std::string_view content, bool is_signed,
             const ClientId& client, Time expires_at);
    std::optional<std::string> find(std::string_view token) const;
    void erase(std::string_view token);
    Taken bytes(bool is_signed, const ClientId& client) const;

    void erase_expired(Time now);
};

}  // namespace dka::store
