#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The Merkle tree of RFC 9162 2.1.
namespace dka::tlog {

using Hash = std::string;
using Hashes = std::vector<Hash>;
constexpr std::size_t hash_size = 32;
// Other programs, and both databases, count in signed numbers.
constexpr std::uint64_t largest_tree = INT64_MAX;

Hash leaf_hash(std::string_view entry);
Hash node_hash(std::string_view left, std::string_view right);

struct TreeHead {
    std::uint64_t size = 0;
    Hash root;

    bool operator==(const TreeHead&) const = default;
};

// The roots of a tree's full subtrees, which is all that an append needs.
class Frontier {
public:
    static std::optional<Frontier> parse(std::string_view bytes);
    std::string bytes() const;

    // Returns the roots of the subtrees that end with this leaf, by their height: the leaf itself comes first.
    Hashes append(Hash leaf);
    std::uint64_t size() const { return size_; }
    TreeHead head() const;

    bool operator==(const Frontier&) const = default;

private:
    std::uint64_t size_ = 0;
    // The largest first.
    Hashes roots_;
};

bool proves_inclusion(const Hashes& proof, std::uint64_t index, Hash leaf, const TreeHead& tree);
bool proves_consistency(const Hashes& proof, const TreeHead& older, const TreeHead& newer);

}  // namespace dka::tlog
