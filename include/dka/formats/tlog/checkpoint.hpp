#pragma once

#include "dka/base/base/clock.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/formats/tlog/merkle.hpp"

// A tree's signed head: c2sp.org/tlog-checkpoint, in a signed-note, with the cosignatures of tlog-cosignature.
namespace dka::tlog {

// Room for sixteen post-quantum signatures, which signed-note asks for.
constexpr std::size_t largest_note = 128 * 1024;

// The public key of a log or a witness.
struct Verifier {
    enum class Kind : char { log = 1, witness = 4 };

    std::string name;
    Kind kind = Kind::log;
    // Ed25519.
    std::string key;

    // A "vkey": NAME+HASH+KEY
    static Result<Verifier> parse(std::string_view text, Kind kind);
    std::string str() const;
    std::string id() const;

    bool operator==(const Verifier&) const = default;
};

struct Signature {
    std::string name;
    // The key's id, and then the signature itself.
    std::string bytes;

    static Result<std::vector<Signature>> parse_lines(std::string_view lines);
    std::string line() const;
};

// Nothing in it counts until `check_signature` has passed.
struct Checkpoint {
    std::string origin;
    TreeHead tree;
    // What is signed.
    std::string text;
    std::vector<Signature> signatures;

    static Result<Checkpoint> parse(std::string_view note);
    // The same for a file, which an editor or a mail may have given other line ends and empty lines.
    static Result<Checkpoint> parse_saved(std::string_view text);
    // The name of `key` is the origin.
    static Checkpoint sign(const TreeHead& tree, const Verifier& key, const crypto::Key& secret);
    std::string note() const;

    Result<void> check_signature(const Verifier& log) const;

    struct Cosignature {
        Signature signature;
        Time time;

        // Within an hour. One that is dated further ahead would count for too long.
        bool is_fresh(Time now) const {
            return time >= now - std::chrono::hours(1) && time <= now + std::chrono::hours(1);
        }
    };
    // The witness's newest, if it has any here. One that does not verify is an error.
    Result<std::optional<Cosignature>> cosignature_of(const Verifier& witness) const;
};

// Decimal, without a zero in front.
std::optional<std::uint64_t> parse_tree_size(std::string_view text);
std::optional<Hash> parse_hash(std::string_view base64);
// Each in base64 on a line.
std::string hash_lines(const Hashes& hashes);

}  // namespace dka::tlog
