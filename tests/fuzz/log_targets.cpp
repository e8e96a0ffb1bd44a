#include "dka/base/base/bytes.hpp"
#include "dka/base/base/text.hpp"
#include "dka/features/keylog/settings.hpp"
#include "dka/formats/tlog/proof.hpp"
#include "dka/formats/tlog/tiles.hpp"
#include "targets.hpp"

namespace dka::fuzz {

// The seeds start with the verifier keys that go with them.
void signed_notes(std::string_view input) {
    const std::string_view first_line = take_until(input, '\n');
    const auto log = tlog::LogKey::parse(first_line);
    require(!log || tlog::LogKey::parse(log->str()) == log);
    const auto witness = keylog::WitnessAddress::parse(take_until(input, '\n'));
    require(!witness || witness->url.has_tls || witness->url.is_loopback());
    for (const auto& checkpoint : {tlog::Checkpoint::parse(input), tlog::Checkpoint::parse_saved(input)}) {
        if (!checkpoint) {
            continue;
        }
        const auto again = tlog::Checkpoint::parse(checkpoint->note());
        require(again && again->note() == checkpoint->note() && again->tree == checkpoint->tree);
        if (log && checkpoint->check_signature(log->verifier())) {
            tlog::Checkpoint changed = *checkpoint;
            changed.text += "more\n";
            require(!changed.check_signature(log->verifier()));
        }
        if (const auto cosignature =
                witness ? checkpoint->cosignature_of(witness->key).value_or(std::nullopt) : std::nullopt) {
            cosignature->is_fresh(Time());
        }
    }
}

// The seeds have the log's key, and the record or a history, on their first two lines.
void log_proofs(std::string_view input) {
    const auto log = tlog::LogKey::parse(take_until(input, '\n'));
    const std::string_view json = take_until(input, '\n');
    if (const auto history = tlog::History::parse(json)) {
        require(tlog::History::parse(history->to_json())->to_json() == history->to_json());
    }
    auto proof = tlog::Proof::parse(input);
    if (!proof) {
        return;
    }
    require(tlog::Proof::parse(proof->str())->str() == proof->str() &&
            parse_iso8601(format_iso8601(proof->opening.time())));
    tlog::proves_inclusion(proof->path, proof->index, "", proof->checkpoint.tree);
    tlog::proves_consistency(proof->path, {proof->index, proof->opening.key_hash()}, proof->checkpoint.tree);
    if (const auto record = Record::parse(json); log && record && proof->check(*log, record->name, *record, json)) {
        require(!proof->check(*log, record->name, *record, std::string(json) + ' '));
        proof->index ^= 1;
        require(!proof->check(*log, record->name, *record, json));
    }
}

// A path on one line, the sizes of two trees in 16 bytes, and what a server gives for a tile.
void log_tiles(std::string_view input) {
    const std::string_view path = take_until(input, '\n');
    const auto tile = tlog::Tile::parse(path);
    require(!tile || (tile->path() == path && !tile->is_within(0)));
    if (input.size() < 16) {
        return;
    }
    const std::uint64_t part = from_big_endian(input.substr(0, 8));
    const std::uint64_t size = from_big_endian(input.substr(8, 8)) % tlog::largest_tree;
    const auto frontier = tlog::Frontier::parse(input.substr(8));
    require(!frontier || frontier->bytes() == input.substr(8));
    input.remove_prefix(16);
    if (const auto entries = tile ? tlog::unpack_bundle(input, *tile) : fail("no path")) {
        std::string again;
        for (const std::string_view entry : *entries) {
            tlog::add_to_bundle(again, entry);
        }
        require(again == input);
    }
    const tlog::Hash unreachable(tlog::hash_size, 'r');
    tlog::Prover prover({size, unreachable}, [&](const tlog::Tile& wanted) {
        require(wanted.is_within(size) && tlog::Tile::parse(wanted.path()) == wanted);
        std::string bytes(input);
        bytes.resize(input.size() % 2 == 0 ? wanted.width * tlog::hash_size : input.size());
        return bytes;
    });
    require(!prover.inclusion(part, tlog::leaf_hash("")));
    require(!prover.consistency(tlog::TreeHead{part, tlog::leaf_hash("")}));
}

}  // namespace dka::fuzz
