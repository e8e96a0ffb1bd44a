#include "dka/formats/tlog/merkle.hpp"

#include <array>
#include <bit>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"

namespace dka::tlog {
namespace {

constexpr std::size_t size_bytes = 8;

// A walk from a node up to the root, as RFC 9162 2.1.3.2 and 2.1.4.2 both make it.
class Climb {
public:
    Climb(std::uint64_t node, std::uint64_t last) : node_(node), last_(last) {}

    bool is_at_root() const { return last_ == 0; }

    void skip_full_subtree() {
        while (node_ % 2 == 1) {
            rise();
        }
    }

    // Goes past the next sibling, and returns whether that was on the left.
    bool step() {
        const bool is_left = node_ % 2 == 1 || node_ == last_;
        while (is_left && node_ % 2 == 0 && node_ != 0) {
            rise();
        }
        rise();
        return is_left;
    }

private:
    void rise() {
        node_ /= 2;
        last_ /= 2;
    }

    std::uint64_t node_;
    std::uint64_t last_;
};

}  // namespace

Hash leaf_hash(std::string_view entry) {
    return crypto::sha256_of({std::string_view("\0", 1), entry});
}

Hash node_hash(std::string_view left, std::string_view right) {
    return crypto::sha256_of({"\x01", left, right});
}

std::optional<Frontier> Frontier::parse(std::string_view bytes) {
    Frontier frontier;
    frontier.size_ = from_big_endian(bytes.substr(0, size_bytes));
    if (frontier.size_ > largest_tree || bytes.size() != size_bytes + hash_size * std::popcount(frontier.size_)) {
        return std::nullopt;
    }
    for (std::size_t start = size_bytes; start < bytes.size(); start += hash_size) {
        frontier.roots_.emplace_back(bytes.substr(start, hash_size));
    }
    return frontier;
}

std::string Frontier::bytes() const {
    std::string bytes = big_endian(size_, size_bytes);
    for (const Hash& root : roots_) {
        bytes += root;
    }
    return bytes;
}

Hashes Frontier::append(Hash leaf) {
    Hashes ended{std::move(leaf)};
    for (int merges = std::countr_one(size_++); merges > 0; --merges) {
        ended.push_back(node_hash(roots_.back(), ended.back()));
        roots_.pop_back();
    }
    roots_.push_back(ended.back());
    return ended;
}

TreeHead Frontier::head() const {
    if (roots_.empty()) {
        return {0, crypto::sha256("")};
    }
    Hash root = roots_.back();
    for (auto left = std::next(roots_.rbegin()); left != roots_.rend(); ++left) {
        root = node_hash(*left, root);
    }
    return {size_, std::move(root)};
}

bool proves_inclusion(const Hashes& proof, std::uint64_t index, Hash leaf, const TreeHead& tree) {
    if (index >= tree.size) {
        return false;
    }
    Climb climb(index, tree.size - 1);
    Hash root = std::move(leaf);
    for (const Hash& sibling : proof) {
        if (climb.is_at_root()) {
            return false;
        }
        root = climb.step() ? node_hash(sibling, root) : node_hash(root, sibling);
    }
    return climb.is_at_root() && root == tree.root;
}

bool proves_consistency(const Hashes& proof, const TreeHead& older, const TreeHead& newer) {
    if (older.size == 0 || older.size >= newer.size) {
        return proof.empty() &&
               (older.size == 0 ? older == Frontier().head() && (newer.size > 0 || newer == older) : older == newer);
    }
    if (proof.empty()) {
        return false;
    }
    auto sibling = proof.begin();
    Hash old_root = std::has_single_bit(older.size) ? older.root : *sibling++;
    Hash new_root = old_root;
    Climb climb(older.size - 1, newer.size - 1);
    for (climb.skip_full_subtree(); sibling != proof.end(); ++sibling) {
        if (climb.is_at_root()) {
            return false;
        }
        if (climb.step()) {
            old_root = node_hash(*sibling, old_root);
            new_root = node_hash(*sibling, new_root);
        } else {
            new_root = node_hash(new_root, *sibling);
        }
    }
    return climb.is_at_root() && old_root == older.root && new_root == newer.root;
}

}  // namespace dka::tlog
