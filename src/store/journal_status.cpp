#include "dka/store/journal_status.hpp"

#include <algorithm>

#include "store_parts.hpp"

namespace dka::store {
namespace {

constexpr std::size_t most_history_faults = 100;

void check_rows(Connection& connection, const Sealer& sealer, std::vector<std::string>& faults) {
    std::optional<History::Head> previous;
    for_each_history_page(connection, 0, INT64_MAX, [&](const std::vector<HistoryRow>& page) {
        for (auto row = page.begin(); row != page.end() && faults.size() < most_history_faults; ++row) {
            const Event event = row->open(sealer);
            if (event.kind == Event::Kind::forged) {
                faults.push_back(fmt::format("row {} of the history fails its seal", row->number));
            } else if (previous && (row->number != previous->number + 1 || event.previous_stamp != previous->stamp)) {
                faults.push_back(fmt::format("the history lacks what came between its rows {} and {}", previous->number,
                                             row->number));
            }
            previous = {row->number, row->stamp};
        }
    });
}

// It may lag behind the history, since whoever writes next will copy the rest.
std::optional<std::string> fault_of_files(Connection& connection, const Sealer& sealer, const Journal& journal) {
    std::int64_t expected = 0;
    for (const JournalFile& file : journal.own_files(connection)) {
        const Path path = journal.folder() / file.name();
        const Frames frames = Frames::read(path);
        if (frames.is_damaged) {
            return frames.describe_damage(path);
        }
        expected = std::max(expected, History(connection, sealer).oldest_number());
        if (!frames.rows.empty() && frames.rows.front().number > expected) {
            return fmt::format("the journal lacks the changes from {} to {}, before {}", expected,
                               frames.rows.front().number - 1, path.string());
        }
        expected = std::max(expected, frames.rows.empty() ? 0 : frames.rows.back().number + 1);
    }
    return std::nullopt;
}

}  // namespace

void sync_journal(Store& store, Seconds timeout) {
    Store::Parts& parts = store.parts();
    parts.readers.lend([&](Connection& connection) { parts.journal.catch_up(connection, timeout); });
}

void require_writable_journal(Store& store) {
    Store::Parts& parts = store.parts();
    parts.readers.lend([&](Connection& connection) { parts.journal.require_writable(connection); });
}

void expire_journal(Store& store, Time time) {
    Store::Parts& parts = store.parts();
    parts.readers.lend([&](Connection& connection) { parts.journal.expire(connection, time); });
}

bool holds_a_journal(const Path& folder) {
    const auto has_content = [&](const JournalFile& file) {
        const Frames frames = Frames::read(folder / file.name());
        return frames.is_damaged || std::ranges::any_of(frames.rows, &HistoryRow::stamp);
    };
    return std::filesystem::is_directory(folder) && std::ranges::any_of(journal_files_in(folder), has_content);
}

bool shares_disk_with_journal(Store& store, const Location& location) {
    bool is_local = false;
    store.parts().readers.lend([&](Connection& connection) { is_local = connection.is_local(); });
    // PostgreSQL does not tell where its files are, and on this machine they are usually beside ours.
    return is_local && is_on_same_disk(location.sqlite_file.parent_path(), location.journal);
}

std::vector<std::string> verify_history(Store& store) {
    std::vector<std::string> faults;
    Store::Parts& parts = store.parts();
    parts.readers.lend([&](Connection& connection) {
        connection.transact(Connection::Intent::read, [&] { check_rows(connection, parts.sealer, faults); });
        try {
            parts.journal.require_in_step(connection);
        } catch (const JournalFailure& failure) {
            faults.emplace_back(failure.what());
            return;
        }
        if (const auto fault = fault_of_files(connection, parts.sealer, parts.journal)) {
            faults.push_back(*fault + "; remove the journal's files, and dkad writes them again from the database");
        }
    });
    return faults;
}

}  // namespace dka::store
