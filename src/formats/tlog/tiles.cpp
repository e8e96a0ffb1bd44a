#include "dka/formats/tlog/tiles.hpp"

#include <bit>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/text.hpp"

namespace dka::tlog {
namespace {

constexpr std::size_t length_size = 2;
// No tree is large enough to have a hash above it.
constexpr int highest_level = 7;

// How many entries, or hashes of this level, a tree has.
std::uint64_t count_at(int level, std::uint64_t tree_size) {
    return tree_size >> (tile_height * std::max(level, 0));
}

// Where RFC 9162 splits that many leaves.
std::uint64_t left_share(std::uint64_t count) {
    return std::bit_floor(count - 1);
}

std::vector<std::string> layers_above(std::string hashes) {
    std::vector<std::string> layers{std::move(hashes)};
    while (layers.back().size() >= 2 * hash_size) {
        std::string above;
        for (std::string_view rest = layers.back(); rest.size() >= 2 * hash_size; rest.remove_prefix(2 * hash_size)) {
            above += node_hash(rest.substr(0, hash_size), rest.substr(hash_size, hash_size));
        }
        layers.push_back(std::move(above));
    }
    return layers;
}

}  // namespace

Tile Tile::managed(int level, std::uint64_t place, std::uint64_t size) {
    Tile tile{level, place / full_width};
    tile.width = std::min(full_width, count_at(level, size) - tile.start());
    return tile;
}

std::optional<Tile> Tile::parse(std::string_view path) {
    std::string_view rest = path;
    take_until(rest, '/');
    const std::string_view level_text = take_until(rest, '/');
    const auto level = parse_number(level_text);
    std::string digits(take_until(rest, '.'));
    std::erase_if(digits, [](char c) { return c == 'x' || c == '/'; });
    const auto index = parse_number(digits);
    const auto width = take_prefix(rest, "p/") ? parse_number(rest) : full_width;
    if (level.value_or(0) > highest_level || !index || *index > largest_tree / full_width || !width || *width == 0 ||
        *width > full_width) {
        return std::nullopt;
    }
    const Tile tile{level ? static_cast<int>(*level) : bundle, *index, *width};
    return tile.path() == path ? std::optional(tile) : std::nullopt;
}

std::string Tile::path() const {
    std::string place = fmt::format("{:03}", index % 1000);
    for (std::uint64_t rest = index / 1000; rest > 0; rest /= 1000) {
        place.insert(0, fmt::format("x{:03}/", rest % 1000));
    }
    return fmt::format("tile/{}/{}{}", level == bundle ? "entries" : std::to_string(level), place,
                       width < full_width ? fmt::format(".p/{}", width) : "");
}

bool Tile::is_within(std::uint64_t tree_size) const {
    return start() + width <= count_at(level, tree_size);
}

void add_to_bundle(std::string& bytes, std::string_view entry) {
    bytes.append(big_endian(entry.size(), length_size)).append(entry);
}

Result<std::vector<std::string_view>> unpack_bundle(std::string_view bytes, const Tile& tile) {
    std::vector<std::string_view> entries;
    while (entries.size() < tile.width && bytes.size() >= length_size) {
        const std::size_t length = from_big_endian(bytes.substr(0, length_size));
        if (bytes.size() - length_size < length) {
            break;
        }
        entries.push_back(bytes.substr(length_size, length));
        bytes.remove_prefix(length_size + length);
    }
    if (entries.size() != tile.width || !bytes.empty()) {
        return fail("{} is not a bundle of {} entries", tile.path(), tile.width);
    }
    return entries;
}

TileCache::Layers TileCache::find(const Tile& tile) const {
    const std::lock_guard lock(mutex_);
    const auto found = tiles_.find(tile);
    return found != tiles_.end() ? found->second : nullptr;
}

void TileCache::keep(const Tile& tile, Layers layers) {
    const std::lock_guard lock(mutex_);
    tiles_.emplace(tile, std::move(layers));
}

void TileCache::clear() {
    const std::lock_guard lock(mutex_);
    tiles_.clear();
}

Result<TileCache::Layers> Prover::layers_of(const Tile& tile) {
    TileCache& cache = shared_ != nullptr && (tile.level > 0 || tile.width < full_width) ? *shared_ : own_;
    if (auto known = cache.find(tile)) {
        return known;
    }
    auto hashes = fetch_(tile);
    if (!hashes || hashes->size() != tile.width * hash_size) {
        return hashes ? fail("{} does not hold {} hashes", tile.path(), tile.width) : fail("{}", hashes.error());
    }
    auto layers = std::make_shared<const std::vector<std::string>>(layers_above(std::move(*hashes)));
    cache.keep(tile, layers);
    return layers;
}

Result<Hash> Prover::root_of(Leaves leaves) {
    const std::uint64_t count = leaves.end - leaves.start;
    if (!std::has_single_bit(count)) {
        const std::uint64_t middle = leaves.start + left_share(count);
        return roots_of({{middle, leaves.end}, {leaves.start, middle}}).map([](const Hashes& halves) {
            return node_hash(halves[0], halves[1]);
        });
    }
    const int height = std::countr_zero(count);
    const int level = height / static_cast<int>(tile_height);
    const std::uint64_t place = count_at(level, leaves.start);
    return layers_of(Tile::managed(level, place, tree_.size)).map([&](const TileCache::Layers& layers) {
        const unsigned layer = height % tile_height;
        return layers->at(layer).substr((place % full_width >> layer) * hash_size, hash_size);
    });
}

// In the opposite order, as a proof starts at the leaf.
Result<Hashes> Prover::roots_of(const std::vector<Leaves>& downwards) {
    Hashes roots;
    for (auto leaves = downwards.rbegin(); leaves != downwards.rend(); ++leaves) {
        auto root = root_of(*leaves);
        if (!root) {
            return fail("{}", root.error());
        }
        roots.push_back(std::move(*root));
    }
    return roots;
}

// RFC 9162 2.1.3.1
Result<Hashes> Prover::inclusion(std::uint64_t index, const Hash& leaf) {
    std::vector<Leaves> siblings;
    for (Leaves rest{0, tree_.size}; index < tree_.size && rest.end - rest.start > 1;) {
        const std::uint64_t middle = rest.start + left_share(rest.end - rest.start);
        siblings.push_back(index < middle ? Leaves{middle, rest.end} : Leaves{rest.start, middle});
        (index < middle ? rest.end : rest.start) = middle;
    }
    auto proof = roots_of(siblings);
    if (proof && !proves_inclusion(*proof, index, leaf, tree_)) {
        return fail("the tiles do not lead from entry {} to the root of {} entries", index, tree_.size);
    }
    return proof;
}

// RFC 9162 2.1.4.1
Result<Hashes> Prover::consistency(std::uint64_t older_size) {
    if (older_size > tree_.size) {
        return fail("a tree of {} entries cannot extend one of {}", tree_.size, older_size);
    }
    std::vector<Leaves> siblings;
    Leaves rest{0, tree_.size};
    while (older_size > 0 && older_size != rest.end) {
        const std::uint64_t middle = rest.start + left_share(rest.end - rest.start);
        siblings.push_back(older_size <= middle ? Leaves{middle, rest.end} : Leaves{rest.start, middle});
        (older_size <= middle ? rest.end : rest.start) = middle;
    }
    if (rest.start > 0) {
        siblings.push_back(rest);
    }
    return roots_of(siblings);
}

Result<Hashes> Prover::consistency(const TreeHead& older) {
    auto proof = consistency(older.size);
    if (proof && !proves_consistency(*proof, older, tree_)) {
        return older.size == tree_.size
                   ? fail("two trees of {} entries differ", older.size)
                   : fail("the tree of {} entries does not begin with the one of {}", tree_.size, older.size);
    }
    return proof;
}

}  // namespace dka::tlog
