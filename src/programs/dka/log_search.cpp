#include "log_search.hpp"

#include "dka/base/terminal/progress.hpp"

namespace dka::cli {
namespace {

constexpr std::uint64_t stage_size = tlog::full_width * tlog::full_width;
constexpr std::chrono::hours longest_search(1);

using Matches = std::map<std::uint64_t, std::string>;

Result<void> search_bundle(RemoteLog& log, const tlog::Tile& tile, std::string_view label, tlog::Frontier& tree,
                           Matches& matches) {
    const auto bytes = log.fetch_tile(tile);
    const auto entries = bytes ? tlog::unpack_bundle(*bytes, tile) : fail("{}", bytes.error());
    if (!entries) {
        return fail("{}", entries.error());
    }
    for (const std::string_view entry : std::span(*entries).subspan(tree.size() - tile.start())) {
        if (entry.size() != tlog::entry_size) {
            return fail("entry {} does not have {} bytes", tree.size(), tlog::entry_size);
        }
        if (tlog::label_in(entry) == label) {
            matches[tree.size()] = entry;
        }
        tree.append(tlog::leaf_hash(entry));
    }
    return {};
}

Result<void> search_stage(RemoteLog& log, OwnEntries& own, const std::function<void(std::uint64_t)>& on_progress) {
    const tlog::TreeHead& goal = log.largest_tree();
    const std::uint64_t start = own.searched.size();
    const std::uint64_t end = std::min(goal.size, (start / stage_size + 1) * stage_size);
    tlog::Frontier tree = own.searched;
    Matches matches;
    for (; tree.size() < end; on_progress(tree.size())) {
        const tlog::Tile tile = tlog::Tile::managed(tlog::Tile::bundle, tree.size(), goal.size);
        if (auto searched = search_bundle(log, tile, own.label, tree, matches); !searched) {
            return searched;
        }
    }
    if (!log.prover(goal).consistency(tree.head())) {
        return fail("its entries do not make the root that it has signed");
    }
    if (matches.size() + own.entries.size() > OwnEntries::most_entries) {
        return fail("it has more than {} entries for this address", OwnEntries::most_entries);
    }
    for (auto known = own.entries.lower_bound(start); known != own.entries.lower_bound(end); ++known) {
        if (matches[known->first] != known->second.bytes) {
            return fail("entry {} is not what it once proved", known->first);
        }
    }
    for (auto& [index, bytes] : matches) {
        own.entries.try_emplace(index, OwnEntries::Entry{std::move(bytes)});
    }
    own.searched = std::move(tree);
    return {};
}

}  // namespace

void search_log(RemoteLog& log, const Address& address, OwnEntries& own) {
    const std::uint64_t start = own.searched.size();
    const std::uint64_t size = log.largest_tree().size;
    const auto deadline = Steady::now() + longest_search;
    console::Progress progress;
    const auto on_progress = [&, show = progress.bar("Reading the key log")](std::uint64_t reached) {
        show(reached - start, size - start);
        if (Steady::now() > deadline) {
            throw Stop{exit_temporary, "the key log was not read within an hour; the next run goes on from here"};
        }
    };
    // Even with nothing new, what was searched must be what the checkpoint says.
    do {
        if (const auto searched = search_stage(log, own, on_progress); !searched) {
            throw Stop{exit_misconfigured,
                       fmt::format("the key log of {} is wrong: {}", log.host().str(), searched.error())};
        }
        log.memory().keep(address, own);
    } while (own.searched.size() < size);
}

}  // namespace dka::cli
