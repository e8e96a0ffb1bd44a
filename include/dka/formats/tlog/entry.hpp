#pragma once

#include "dka/formats/protocol/record.hpp"
#include "dka/formats/tlog/checkpoint.hpp"

// What dkad puts into its log, and by which names. docs/transparency.md has the bytes.
namespace dka::tlog {

constexpr std::string_view proof_path = "/.well-known/dka/proof";
constexpr std::string_view history_path = "/.well-known/dka/history";
constexpr std::string_view logs_path = "/.well-known/dka/log/";

// A change reaches a checkpoint and every node within four seconds, so what still differs after this is wrong.
constexpr Seconds longest_delay(5);

// A log's verifier key. Its name ends in the VRF key, so that no signature can be used with a second one.
class LogKey {
public:
    static Result<LogKey> parse(std::string_view text);
    LogKey(std::string_view hostname, std::string vrf_key, std::string signing_key);

    std::string str() const { return verifier_.str(); }
    const std::string& origin() const { return verifier_.name; }
    const Verifier& verifier() const { return verifier_; }
    // Under which its checkpoint and tiles are served, with a final slash.
    std::string path() const;
    // The checkpoint in a note, if this log has signed it.
    Result<Checkpoint> open(std::string_view note) const;
    // The address's label, if the VRF proof holds.
    std::optional<std::string> label_of(const Address& address, std::string_view vrf_proof) const;

    bool operator==(const LogKey&) const = default;

private:
    std::string vrf_key_;
    Verifier verifier_;
};

// What one change was. The log has only its hash.
class Opening {
public:
    static std::optional<Opening> parse(std::string_view bytes);
    // `body` is the record's lookup response.
    static Opening of_record(std::string_view label, const Record& record, std::string_view body, Time now);
    static Opening of_deletion(const Hash& selector_hash, Time now);
    static Hash hash_of(std::string_view label, const Selector& selector);

    const std::string& bytes() const { return bytes_; }
    // The label, and then the hash of these bytes.
    std::string entry(std::string_view label) const;

    Time time() const;
    Hash selector_hash() const;
    // Of the decoded key.
    Hash key_hash() const;
    bool is_deletion() const;
    // All three hashes count: the owner judges an entry by two of them, and everyone else gets the third's bytes.
    bool is_of(std::string_view label, const Record& record, std::string_view body) const;

private:
    explicit Opening(std::string bytes) : bytes_(std::move(bytes)) {}

    std::string bytes_;
};

constexpr std::size_t entry_size = 2 * hash_size;

inline std::string_view label_in(std::string_view entry) {
    return entry.substr(0, hash_size);
}

}  // namespace dka::tlog
