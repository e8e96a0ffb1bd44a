#pragma once

#include "dka/formats/tlog/entry.hpp"

namespace dka::tlog {

// That a record is in the log, as a c2sp.org/tlog-proof. Its `extra` is the VRF proof and the opening.
struct Proof {
    std::string vrf;
    Opening opening;
    std::uint64_t index = 0;
    Hashes path;
    Checkpoint checkpoint;

    static Result<Proof> parse(std::string_view text);
    std::string str() const;

    // Gives the label of the address that was asked for. `body` is the lookup response that `record` was read from.
    Result<std::string> check(const LogKey& log, const RecordName& asked, const Record& record,
                              std::string_view body) const;
};

// The answer of the `history` route.
struct History {
    struct Item {
        std::uint64_t index;
        Opening opening;
    };

    // The entries that one answer covers.
    static constexpr std::size_t page_size = 1000;

    std::string vrf;
    std::vector<Item> openings;
    // If there are more, the index to ask `from`.
    std::optional<std::uint64_t> next;

    static Result<History> parse(std::string_view json);
    std::string to_json() const;
};

}  // namespace dka::tlog
