#include <bit>
#include <random>

#include "dka/base/base/encoding.hpp"
#include "dka/formats/tlog/entry.hpp"
#include "dka/formats/tlog/tiles.hpp"
#include "dka/formats/tlog/vrf.hpp"
#include "support.hpp"

namespace dka::tlog {
namespace {

struct VrfExample {
    std::string secret, public_key, input, proof, output;
};

// RFC 9381 B.1
const std::array<VrfExample, 3> vrf_examples{{
    {"c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721",
     "0360fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb6", "sample",
     "035b5c726e8c0e2c488a107c600578ee75cb702343c153cb1eb8dec77f4b5071b4a53f0a46f018bc2c56e58d383f2305e0"
     "975972c26feea0eb122fe7893c15af376b33edf7de17c6ea056d4d82de6bc02f",
     "a3ad7b0ef73d8fc6655053ea22f9bede8c743f08bbed3d38821f0e16474b505e"},
    {"c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721",
     "0360fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb6", "test",
     "034dac60aba508ba0c01aa9be80377ebd7562c4a52d74722e0abae7dc3080ddb56c19e067b15a8a8174905b13617804534"
     "214f935b94c2287f797e393eb0816969d864f37625b443f30f1a5a33f2b3c854",
     "a284f94ceec2ff4b3794629da7cbafa49121972671b466cab4ce170aa365f26d"},
    {"2ca1411a41b17b24cc8c3b089cfd033f1920202a6c0de8abb97df1498d50d2c8",
     "03596375e6ce57e0f20294fc46bdfcfd19a39f8161b58695b3ec5b3d16427c274d",
     "Example using ECDSA key from Appendix L.4.2 of ANSI.X9-62-2005",
     "03d03398bf53aa23831d7d1b2937e005fb0062cbefa06796579f2a1fc7e7b8c667d091c00b0f5c3619d10ecea44363b5a5"
     "99cadc5b2957e223fec62e81f7b4825fc799a771a3d7334b9186bdbee87316b1",
     "90871e06da5caa39a3c61578ebb844de8635e27ac0b13e829997d0d95dd98c19"},
}};

std::string bytes_of(std::string_view hex) {
    return hex_decode(hex).value();
}

TEST(Vrf, PassesTheVectorsOfRfc9381) {
    for (const VrfExample& example : vrf_examples) {
        const auto key = vrf::SecretKey::from(bytes_of(example.secret)).value();
        EXPECT_EQ(hex_encode(key.public_key()), example.public_key);
        EXPECT_EQ(hex_encode(key.prove(example.input)), example.proof);
        EXPECT_EQ(hex_encode(key.output(example.input)), example.output);
        EXPECT_EQ(vrf::verify(key.public_key(), example.input, bytes_of(example.proof)), bytes_of(example.output));
    }
}

TEST(Vrf, RefusesAnyOtherProofKeyOrInput) {
    const std::string key = bytes_of(vrf_examples[0].public_key);
    const std::string proof = bytes_of(vrf_examples[0].proof);
    for (std::size_t index = 0; index < proof.size(); ++index) {
        std::string changed = proof;
        changed[index] ^= 1;
        EXPECT_FALSE(vrf::verify(key, "sample", changed)) << index;
    }
    const std::string gamma = proof.substr(0, 33);
    // The last two make both of the verifier's points the identity, or name no scalar.
    for (const std::string& other : {proof.substr(1), proof + 'a', std::string(81, '\0'), gamma + std::string(48, '\0'),
                                     gamma + std::string(48, '\xFF')}) {
        EXPECT_FALSE(vrf::verify(key, "sample", other));
    }
    EXPECT_FALSE(vrf::verify(key, "Sample", proof));
    for (const std::string& other :
         {bytes_of(vrf_examples[2].public_key), std::string(1, '\0'), '\x02' + std::string(32, '\xFF')}) {
        EXPECT_FALSE(vrf::verify(other, "sample", proof));
    }
    for (const std::string& secret : {std::string(32, '\0'), std::string(32, '\xFF'), std::string(31, 'a')}) {
        EXPECT_FALSE(vrf::SecretKey::from(secret));
    }
}

class TiledTree {
public:
    explicit TiledTree(std::uint64_t size) {
        for (Frontier tree; tree.size() < size;) {
            const Hashes ended = tree.append(leaf(tree.size()));
            for (std::size_t height = 0; height < ended.size(); height += tile_height) {
                levels_.at(height / tile_height) += ended[height];
            }
            frontiers_.push_back(tree);
        }
    }

    static Hash leaf(std::uint64_t index) { return leaf_hash(std::to_string(index)); }
    TreeHead head(std::uint64_t size) const { return frontiers_.at(size).head(); }
    Prover prover(std::uint64_t size) const {
        return {head(size), [this, size](const Tile& tile) {
                    EXPECT_TRUE(tile.is_within(size));
                    return levels_.at(tile.level).substr(tile.start() * hash_size, tile.width * hash_size);
                }};
    }

private:
    std::array<std::string, 3> levels_;
    std::vector<Frontier> frontiers_{Frontier()};
};

// RFC 9162 2.1.1
Hash root_by_definition(std::uint64_t start, std::uint64_t end) {
    const std::uint64_t middle = start + std::bit_floor(end - start - 1);
    return end - start == 1 ? TiledTree::leaf(start)
                            : node_hash(root_by_definition(start, middle), root_by_definition(middle, end));
}

// One hash more, one fewer, and each one changed.
std::vector<Hashes> spoilt(const Hashes& proof) {
    std::vector<Hashes> all(proof.size() + 1, proof);
    for (std::size_t index = 0; index < proof.size(); ++index) {
        all[index][index][0] ^= 1;
    }
    all.back().push_back(TiledTree::leaf(0));
    if (!proof.empty()) {
        all.emplace_back(proof.begin(), proof.end() - 1);
    }
    return all;
}

void check_proofs(const TiledTree& tree, std::uint64_t part, std::uint64_t size) {
    SCOPED_TRACE(fmt::format("{} of {}", part, size));
    const TreeHead head = tree.head(size);
    const Hash leaf = TiledTree::leaf(part - 1);
    Prover prover = tree.prover(size);
    const Hashes path = value_or_throw(prover.inclusion(part - 1, leaf));
    const Hashes extension = value_or_throw(prover.consistency(tree.head(part)));
    EXPECT_FALSE(proves_inclusion(path, part, leaf, head));
    EXPECT_FALSE(proves_consistency(extension, {part, TiledTree::leaf(size)}, head));
    for (const Hashes& wrong : spoilt(path)) {
        EXPECT_FALSE(proves_inclusion(wrong, part - 1, leaf, head));
    }
    for (const Hashes& wrong : spoilt(extension)) {
        EXPECT_FALSE(proves_consistency(wrong, tree.head(part), head));
    }
}

TEST(Merkle, EveryProofOfASmallTreeHoldsAndNoSpoiltOneDoes) {
    const TiledTree tree(20);
    for (std::uint64_t size = 1; size <= 20; ++size) {
        EXPECT_EQ(tree.head(size).root, root_by_definition(0, size));
        for (std::uint64_t part = 1; part <= size; ++part) {
            check_proofs(tree, part, size);
        }
        EXPECT_TRUE(tree.prover(size).consistency(tree.head(0)));
        EXPECT_FALSE(tree.prover(size).consistency(TreeHead{0, TiledTree::leaf(0)}));
        EXPECT_FALSE(tree.prover(size - 1).consistency(tree.head(size)));
    }
}

TEST(Merkle, ProofsCrossTiles) {
    const TiledTree tree(1300);
    EXPECT_EQ(tree.head(1300).root, root_by_definition(0, 1300));
    std::mt19937 chance(17);
    for (const std::uint64_t size : {255, 256, 257, 512, 769, 1024, 1300}) {
        for (const std::uint64_t part : {std::uint64_t{1}, size - 1, size, size / 2, 1 + chance() % size}) {
            check_proofs(tree, part, size);
        }
    }
}

TEST(Tiles, AreNamedAsTheStandardShows) {
    EXPECT_EQ((Tile{1, 1234067, 5}).path(), "tile/1/x001/x234/067.p/5");
    EXPECT_EQ(Tile::parse("tile/entries/x001/000"), (Tile{Tile::bundle, 1000}));
    EXPECT_EQ(Tile::managed(0, 69'999, 70'000).path(), "tile/0/273.p/112");
    EXPECT_EQ(Tile::managed(1, 256, 70'000).path(), "tile/1/001.p/17");
    EXPECT_EQ(Tile::managed(2, 0, 70'000).path(), "tile/2/000.p/1");
}

TEST(Note, ReadsTheExampleOfTheStandard) {
    const std::string text = "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k";
    const Verifier key = value_or_throw(Verifier::parse(text, Verifier::Kind::log));
    EXPECT_EQ(key.str(), text);
    const auto signatures = Signature::parse_lines(
        "\u2014 example.com/foo "
        "Uw2QOkn8srV1yJGh2VYRlL1Tnagv1YEq6TfXppzi2ONncAlTgK7Ztg1ERYNZXsYjOBH3mFXmRKuwHjG1Yu72IneyaQM=\n");
    EXPECT_TRUE(
        (Checkpoint{key.name, {}, "This is an example message.\n", value_or_throw(signatures)}.check_signature(key)));
    EXPECT_HAS(error_of(LogKey::parse(text)), "a VRF key");
}

TEST(Note, IgnoresStrangersAndRefusesWhatIsMalformed) {
    const crypto::Key secret = crypto::ed25519_key_from(std::string(32, 's'));
    const Verifier key{"log.example", Verifier::Kind::log, crypto::bare_public_key(secret)};
    const std::string note = Checkpoint::sign({5, TiledTree::leaf(0)}, key, secret).note();
    const auto verdict = [&](const std::string& text) {
        return error_of(
            Checkpoint::parse(text).and_then([&](const Checkpoint& read) { return read.check_signature(key); }));
    };
    std::string crowded = note;
    for (int count = 0; count < 16; ++count) {
        crowded += Signature{key.name, std::string(5000, 'x')}.line();
    }
    EXPECT_EQ(verdict(crowded), "(no error)");
    EXPECT_HAS(verdict(note + Signature{key.name, key.id() + std::string(64, 'x')}.line()), "signature is wrong");
    EXPECT_HAS(verdict(replace_all(note, "\u2014 log", "\u2014 other")), "not signed");
    for (const auto& [part, other] : {std::pair{"\n5\n", "\n05\n"},
                                      {"\n5\n", "\n9223372036854775808\n"},
                                      {"\n", "\r\n"},
                                      {"\u2014", "-"},
                                      {"\n\n", "\n\n\n"},
                                      {"\u2014 log", "\u2014 a\u00A0log"},
                                      {"log", "\xFF"}}) {
        EXPECT_FALSE(Checkpoint::parse(replace_all(note, part, other))) << other;
    }
    EXPECT_FALSE(Checkpoint::parse(note.substr(0, note.size() - 1)));
}

}  // namespace
}  // namespace dka::tlog
