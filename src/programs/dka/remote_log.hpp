#pragma once

#include "commands.hpp"
#include "dka/formats/tlog/proof.hpp"
#include "dka/formats/tlog/tiles.hpp"
#include "log_memory.hpp"

namespace dka::cli {

// A domain's key log, of which nothing is believed unchecked. Every checkpoint that it passes on is signed by the
// pinned key, and agrees with all that were seen before. Its calls throw Stop.
class RemoteLog {
public:
    // Whether the domain has a log, or had one.
    static bool is_expected(const Domain& domain, const client::Designation& authority, const LogOptions& options);

    RemoteLog(client::Client& client, const Domain& domain, const client::Found<client::Designation>& authority,
              const LogOptions& options);

    const tlog::LogKey& key() const { return key_; }
    const Domain& host() const { return host_; }
    LogMemory& memory() { return memory_; }

    struct Proven {
        client::Served served;
        tlog::Proof proof;
        std::string label;
    };
    // A proof that is wrong throws; only the want of an answer is a value.
    client::Found<Proven> prove(const RecordName& name, LetterCase letter_case);

    tlog::Checkpoint fetch_checkpoint();
    // Of all that have been seen, in this run or another.
    const tlog::TreeHead& largest_tree() const { return largest_->tree; }
    void require_witnesses(const tlog::Checkpoint& checkpoint) const;
    void print_proof(const tlog::Proof& proof) const;

    // Unchecked. An error if the server says that it has none.
    Result<std::string> fetch_tile(const tlog::Tile& tile);
    tlog::Prover prover(const tlog::TreeHead& tree) { return {tree, std::bind_front(&RemoteLog::fetch_tile, this)}; }
    // Its label is checked, but not its openings.
    std::pair<std::string, std::vector<tlog::History::Item>> fetch_history(const Address& address,
                                                                           const std::string& token);

private:
    void reconcile(const tlog::Checkpoint& shown);
    client::WebAnswer get(const std::string& target, const std::string& token = "");

    client::Client& client_;
    std::vector<tlog::Verifier> witnesses_;
    LogMemory memory_;
    tlog::LogKey key_;
    Domain host_;
    std::optional<tlog::Checkpoint> largest_;
};

}  // namespace dka::cli
