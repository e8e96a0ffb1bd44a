#pragma once

#include "channel.hpp"

// The resolver's side of draft-eastlake-dnsop-rfc2930bis-tkey-05.
namespace dka::zone {

struct AgreedKey {
    TsigKey key;
    Time inception;
    Time expiration;
};

struct TkeyFailure {
    std::string reason;
    // The server itself said so. Anything else may be someone on the path, who would like us to fall back.
    bool is_authenticated = false;
};

template <class T>
using TkeyResult = Result<T, TkeyFailure>;

// Each exchange is signed with the configured key.
class Tkey {
public:
    Tkey(Channel& channel, const Server& server) : channel_(channel), server_(server) {}

    // How far the server's clock is ahead of ours.
    TkeyResult<Seconds> ping(Time now);
    TkeyResult<AgreedKey> agree(Time now);
    TkeyResult<void> erase(const AgreedKey& agreed);

private:
    Channel& channel_;
    const Server& server_;
};

// Whether a reply has a deletion of this key among its additional records.
bool deletes(const Reply& reply, const AgreedKey& agreed, Time now);

}  // namespace dka::zone
