#pragma once

#include <memory>

#include "dka/features/zone/settings.hpp"
#include "dka/net/io/loop.hpp"

namespace dka::zone {

// What one of our names should hold. No values means that ours should go.
struct RecordSet {
    enum class Kind { txt, openpgpkey };

    // Without the final dot.
    std::string name;
    Kind kind = Kind::txt;
    Seconds ttl{};
    std::vector<std::string> values;
    // TXT records that do not start with this are someone else's, and stay.
    std::string version_tag;

    bool operator==(const RecordSet&) const = default;
};

// A DNS message has 65,535 bytes, and an answer needs room for its signatures.
constexpr std::size_t largest_record_set = 60'000;

class Session;

// Changes zones by RFC 2136. Errors are refusals of one name; a server that cannot be reached makes calls throw.
class Updater {
public:
    Updater(net::Loop& loop, Server server);
    ~Updater();

    struct Zone {
        std::string name;
        // It is signed with plain NSEC, so anyone can list its names.
        bool is_walkable = false;
    };
    // Nothing if the server says that it has no zone for the name.
    Result<std::optional<Zone>> zone_of(const std::string& name);

    // Returns whether anything had to change.
    Result<bool> ensure(const RecordSet& wanted);
    void rest();

private:
    Result<bool> replace(const Zone& zone, const RecordSet& wanted);

    std::unique_ptr<Session> session_;
};

constexpr std::string_view walkable_zone_advice =
    "sign it with NSEC3, or set zone.allow_walkable = true if it is signed online with minimal NSEC records";

struct TkeyFinding {
    std::string_view mode;
    bool is_supported = false;
    bool is_authenticated = false;
    std::string detail;
};

// Pings, agrees a key, uses it and deletes it.
std::vector<TkeyFinding> try_tkey(net::Loop& loop, const Server& server);

}  // namespace dka::zone
