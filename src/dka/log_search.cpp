#include "log_search.hpp"

#include "dka/base/progress.hpp"

namespace dka::cli {
namespace {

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

}  // namespace

void search_log(RemoteLog& log, OwnEntries& own) {
    const auto refuse = [&](std::string_view why) {
        return Stop{exit_misconfigured, fmt::format("the key log of {} is wrong: {}", log.host().str(), why)};
    };
    const tlog::TreeHead goal = log.largest_tree();
    if (own.searched.size() > goal.size) {
        throw refuse(fmt::format("it had {} entries, and now has {}", own.searched.size(), goal.size));
    }
    const std::uint64_t start = own.searched.size();
    tlog::Frontier tree = own.searched;
    Matches matches;
    console::Progress progress;
    for (const auto show = progress.bar("Reading the key log"); tree.size() < goal.size;
         show(tree.size() - start, goal.size - start)) {
        const tlog::Tile tile = tlog::Tile::holding(tlog::Tile::bundle, tree.size(), goal.size);
        if (const auto searched = search_bundle(log, tile, own.label, tree, matches); !searched) {
            throw refuse(searched.error());
        }
        if (matches.size() + own.entries.size() > OwnEntries::most_entries) {
            throw refuse(fmt::format("it has more than {} entries for this address", OwnEntries::most_entries));
        }
    }
    if (tree.head() != goal) {
        throw refuse("its entries do not make the root that it has signed");
    }
    for (auto known = own.entries.lower_bound(start); known != own.entries.lower_bound(goal.size); ++known) {
        if (matches[known->first] != known->second.bytes) {
            throw refuse(fmt::format("entry {} is not what it once proved", known->first));
        }
    }
    for (auto& [index, bytes] : matches) {
        own.entries.try_emplace(index, OwnEntries::Entry{std::move(bytes)});
    }
    own.searched = std::move(tree);
}

}  // namespace dka::cli
