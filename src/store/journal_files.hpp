#pragma once

#include "dka/base/base/files.hpp"
#include "history_rows.hpp"

// The names and the bytes of the journal's files. docs/architecture.md describes both.
namespace dka::store {

struct JournalFile {
    std::string store_id;
    std::int64_t branch = 0;
    // It holds the rows from this number up to the next file's, as far as they have not expired.
    std::int64_t first = 0;

    std::string name() const;
    auto operator<=>(const JournalFile&) const = default;
};

// They come in the order above. Files with other names are passed over, such as those that rsync is still writing.
std::vector<JournalFile> journal_files_in(const Path& folder);

std::string frame_of(const HistoryRow& row);

struct Frames {
    std::vector<HistoryRow> rows;
    // That many bytes hold those rows. Any others are a write that was cut short, unless they are damaged.
    std::size_t size = 0;
    bool is_damaged = false;

    static Frames read(const Path& file);
    std::string describe_damage(const Path& file) const;
};

// A file is closed once it has this size, so that an erasure or rsync has little to copy.
constexpr std::size_t full_journal_file = 16 * 1024 * 1024;

}  // namespace dka::store
