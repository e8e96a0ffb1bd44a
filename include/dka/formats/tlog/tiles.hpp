#pragma once

#include <compare>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "dka/base/base/result.hpp"
#include "dka/formats/tlog/merkle.hpp"

// A tree as the files of c2sp.org/tlog-tiles, and the proofs that can be made from them.
namespace dka::tlog {

constexpr unsigned tile_height = 8;
constexpr std::uint64_t full_width = 1U << tile_height;

struct Tile {
    // A bundle holds the entries themselves.
    static constexpr int bundle = -1;

    int level = 0;
    std::uint64_t index = 0;
    std::uint64_t width = full_width;

    // The one that has this entry, or this hash of its level, in a tree of `size`.
    static Tile managed(int level, std::uint64_t place, std::uint64_t size);
    // Only the one spelling that `path` gives: tile/1/x001/234.p/5
    static std::optional<Tile> parse(std::string_view path);
    std::string path() const;

    // Of its first entry or hash, within its level.
    std::uint64_t start() const { return index * full_width; }
    bool is_within(std::uint64_t tree_size) const;

    auto operator<=>(const Tile&) const = default;
};

void add_to_bundle(std::string& bytes, std::string_view entry);
// They point into `bytes`.
Result<std::vector<std::string_view>> unpack_bundle(std::string_view bytes, const Tile& tile);

// Tiles with the hashes between their levels filled in. Any thread may use it.
class TileCache {
public:
    // Each has the hashes of one height, end to end.
    using Layers = std::shared_ptr<const std::vector<std::string>>;

    Layers find(const Tile& tile) const;
    void keep(const Tile& tile, Layers layers);
    void clear();

private:
    mutable std::mutex mutex_;
    std::map<Tile, Layers> tiles_;
};

// Makes proofs from tiles that nothing vouches for, and so checks each against the tree's root.
class Prover {
public:
    using Fetch = std::function<Result<std::string>(const Tile&)>;

    // `shared` keeps the tiles that many proofs of this tree need.
    Prover(TreeHead tree, Fetch fetch, TileCache* shared = nullptr)
        : tree_(std::move(tree)), fetch_(std::move(fetch)), shared_(shared) {}

    Result<Hashes> inclusion(std::uint64_t index, const Hash& leaf);
    Result<Hashes> consistency(const TreeHead& older);
    // For a tree of which only the size is known.
    Result<Hashes> consistency(std::uint64_t older_size);

private:
    // From `start`, which is a multiple of a power of two that is at least their number.
    struct Leaves {
        std::uint64_t start;
        std::uint64_t end;
    };

    Result<TileCache::Layers> layers_of(const Tile& tile);
    Result<Hash> root_of(Leaves leaves);
    Result<Hashes> roots_of(const std::vector<Leaves>& downwards);

    TreeHead tree_;
    Fetch fetch_;
    TileCache* shared_;
    TileCache own_;
};

}  // namespace dka::tlog
