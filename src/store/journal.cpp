#include "journal.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dka/base/base/log.hpp"
#include "sealer.hpp"

namespace dka::store {
namespace {

namespace fs = std::filesystem;

// A change may have this size with the usual limits.
constexpr std::size_t room_for_a_change = 2 * 1024 * 1024;

void require_written(bool succeeded, const Path& path) {
    if (!succeeded) {
        throw Failure("cannot write {}: {}", path.string(), system_error_text());
    }
}

std::string state_of(const Path& path) {
    struct stat status{};
    return ::stat(path.c_str(), &status) != 0 ? ""
                                              : fmt::format("{} {} {} {}", status.st_ino, status.st_size,
                                                            status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

Descriptor open_to_write(const Path& path) {
    Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600));
    require_written(static_cast<bool>(file), path);
    return file;
}

// A file is emptied rather than removed, so that rsync passes it on without --delete, which could wipe the only copy.
void make_empty(const Path& path) {
    if (fs::file_size(path) > 0) {
        const Descriptor file = open_to_write(path);
        require_written(::ftruncate(file.get(), 0) == 0 && ::fsync(file.get()) == 0, path);
    }
}

std::int64_t day_of(const HistoryRow& row) {
    return row.time / Seconds(std::chrono::days(1)).count();
}

// It asks for one at a time, since a rotation has marked every row.
std::vector<std::int64_t> revisions_after(Connection& connection, std::int64_t number) {
    std::vector<std::int64_t> revisions;
    while (const auto row = connection.first(
               "SELECT revised_by FROM history WHERE revised_by > $1 ORDER BY revised_by LIMIT 1", {number})) {
        number = revisions.emplace_back(row->number(0));
    }
    return revisions;
}

Failure ahead_of_store() {
    return Failure(
        "it has changes that the database lacks, which must have been set back; restore a backup with --journal to "
        "bring them back, or else move the journal's files away");
}

}  // namespace

Journal::Journal(const Location& location, const Sealer& sealer)
    : folder_(location.journal),
      guarded_folder_(location.postgres ? Path() : location.sqlite_file.parent_path()),
      sealer_(sealer),
      store_id_(sealer.store_id()) {}

void Journal::in_turn(Seconds timeout, const std::function<void()>& work) try {
    if (folder_.empty()) {
        return;
    }
    create_private_directory(folder_);
    const Descriptor turn = lock_file(folder_ / ".lock", timeout);
    const std::lock_guard lock(mutex_);
    work();
} catch (const DatabaseFailure&) {
    throw;
} catch (const std::runtime_error& failure) {
    throw JournalFailure("the journal in {} cannot be written: {}", folder_.string(), failure.what());
}

Journal::Listing Journal::list(Connection& connection) const {
    Listing listing{Loss::of(Notes(connection, sealer_))};
    for (JournalFile& file : is_present(folder_) ? journal_files_in(folder_) : std::vector<JournalFile>()) {
        if (file.store_id != store_id_) {
            continue;
        }
        if (file.branch > listing.loss.branch) {
            throw ahead_of_store();
        }
        (file.branch == listing.loss.branch ? listing.own : listing.abandoned).push_back(std::move(file));
    }
    return listing;
}

std::vector<JournalFile> Journal::own_files(Connection& connection) const {
    return list(connection).own;
}

void Journal::find_tail(const std::vector<JournalFile>& files) {
    const std::optional<Tail> known = std::exchange(tail_, std::nullopt);
    for (auto file = files.rbegin(); file != files.rend() && !tail_; ++file) {
        std::string state = state_of(path_of(*file));
        if (known && known->file == *file && known->state == state) {
            tail_ = known;
            return;
        }
        const Frames frames = Frames::read(path_of(*file));
        if (static log::Throttle throttle; frames.is_damaged && throttle.allows()) {
            log::warning("{}; the rest is copied again from the database", frames.describe_damage(path_of(*file)));
        }
        if (!frames.rows.empty()) {
            const HistoryRow& last = frames.rows.back();
            tail_ = {*file, frames.size, day_of(frames.rows.front()), last.number, last.stamp, std::move(state)};
        }
    }
}

Journal::Listing Journal::inspect(Connection& connection) {
    Listing listing = list(connection);
    find_tail(listing.own);
    if (tail_) {
        // If the database has only later rows, the tail has expired there.
        const auto row = connection.first(
            "SELECT number, stamp FROM history WHERE number >= $1 ORDER BY number LIMIT 1", {tail_->number});
        if (!row || (row->number(0) == tail_->number && row->number(1) != tail_->stamp)) {
            throw ahead_of_store();
        }
    }
    return listing;
}

void Journal::require_in_step(Connection& connection) try {
    const std::lock_guard lock(mutex_);
    inspect(connection);
} catch (const Failure& failure) {
    throw JournalFailure("the journal in {} cannot be continued: {}", folder_.string(), failure.what());
}

void Journal::require_writable(Connection& connection) {
    in_turn(usual_journal_timeout, [&] {
        inspect(connection);
        if (!failure_.empty()) {
            throw Failure("{}", failure_);
        }
        require_written(::faccessat(AT_FDCWD, folder_.c_str(), W_OK, AT_EACCESS) == 0, folder_);
        if (tail_) {
            open_to_write(path_of(tail_->file));
        }
        // Some file systems do not tell, and those must not pass for full. The reserve knows better, as it lets an
        // owner's deletion through.
        if (const fs::space_info space = fs::space(folder_);
            space.capacity > 0 && space.available < room_for_a_change && !is_on_same_disk(folder_, guarded_folder_)) {
            throw Failure("the disk is full");
        }
    });
}

void Journal::catch_up(Connection& connection, Seconds timeout) {
    in_turn(timeout, [&] {
        const Listing listing = inspect(connection);
        // This comes before the revisions are looked for. So once the journal has an erasure's row, that is done there.
        const std::int64_t head = History(connection, sealer_).head().number;
        try {
            if (!tail_ || tail_->number < head) {
                revise(connection, listing);
                for_each_history_page(connection, tail_ ? tail_->number : 0, head,
                                      [&](const auto& page) { append(page, listing.loss.branch); });
            }
            // Its writer may have been killed before it could sync.
            if (tail_ && !tail_->is_synced) {
                write_out(Tail(*tail_), "");
            }
            failure_.clear();
        } catch (const DatabaseFailure&) {
            throw;
        } catch (const std::runtime_error& failure) {
            failure_ = failure.what();
            throw;
        }
    });
}

// It copies each file again whose rows an erasure or a rotation has rewritten since the journal's last row.
void Journal::revise(Connection& connection, const Listing& listing) {
    const std::vector<std::int64_t> revisions =
        revisions_after(connection, std::max(tail_ ? tail_->number : 0, listing.loss.number));
    if (revisions.empty()) {
        return;
    }
    const std::int64_t oldest = History(connection, sealer_).oldest_number();
    const std::vector<JournalFile>& files = listing.own;
    for (std::size_t index = 0; index < files.size(); ++index) {
        const std::int64_t first = files[index].first;
        const std::int64_t end = index + 1 < files.size() ? files[index + 1].first : INT64_MAX;
        const auto has_touched_it = [&](std::int64_t revision) {
            return connection
                .first("SELECT 1 FROM history WHERE revised_by = $1 AND number >= $2 AND number < $3 LIMIT 1",
                       {revision, first, end})
                .has_value();
        };
        // A row that has expired in the database was not there to be revised.
        if (first < oldest || std::ranges::any_of(revisions, has_touched_it)) {
            copy_again(connection, files, index);
        }
    }
    for (const JournalFile& file : listing.abandoned) {
        make_empty(path_of(file));
    }
    find_tail(files);
}

void Journal::copy_again(Connection& connection, const std::vector<JournalFile>& files, std::size_t index) {
    const Path path = path_of(files[index]);
    const std::int64_t last =
        std::min(index + 1 < files.size() ? files[index + 1].first - 1 : INT64_MAX, tail_ ? tail_->number : 0);
    std::string frames;
    for_each_history_page(connection, files[index].first - 1, last, [&](const std::vector<HistoryRow>& page) {
        for (const HistoryRow& row : page) {
            frames += frame_of(row);
        }
    });
    if (frames.empty()) {
        make_empty(path);
        return;
    }
    // All files share one draft, so the next revision removes any that a crash has left.
    const Path draft = folder_ / ".draft";
    fs::remove(draft);
    NewFile file(path, Access::owner_only, draft);
    file.write(frames);
    file.commit_in_place();
}

// Where a file ends depends on the rows alone, so a journal that is written anew has the same files as its old copy.
void Journal::append(const std::vector<HistoryRow>& rows, std::int64_t branch) {
    std::optional<Tail> next = tail_;
    std::string frames;
    for (const HistoryRow& row : rows) {
        if (!next || next->size >= full_journal_file || next->day != day_of(row)) {
            if (next) {
                write_out(*next, std::exchange(frames, ""));
            }
            next = {{store_id_, branch, row.number}, 0, day_of(row)};
        }
        const std::string frame = frame_of(row);
        frames += frame;
        next->size += frame.size();
        next->number = row.number;
        next->stamp = row.stamp;
    }
    write_out(next.value(), frames);
}

// `frames` are the last bytes of `next`. They take the place of any write that was cut short.
void Journal::write_out(const Tail& next, std::string_view frames) {
    const Path path = path_of(next.file);
    const auto offset = static_cast<off_t>(next.size - frames.size());
    const Descriptor file = open_to_write(path);
    const bool is_written =
        (::lseek(file.get(), 0, SEEK_END) == offset ||
         (::ftruncate(file.get(), offset) == 0 && ::lseek(file.get(), offset, SEEK_SET) == offset)) &&
        write_all(file, frames) && ::fdatasync(file.get()) == 0;
    if (!is_written) {
        // After a failed sync, the kernel may show bytes that it will never write.
        const std::string cause = system_error_text();
        std::error_code left_for_next_time;
        fs::resize_file(path, offset, left_for_next_time);
        throw Failure("cannot write {}: {}", path.string(), cause);
    }
    if (!tail_ || tail_->file != next.file || !tail_->is_synced) {
        sync_folder(folder_);
    }
    tail_ = next;
    tail_->state = state_of(path);
    tail_->is_synced = true;
}

void Journal::expire(Connection& connection, Time time) {
    in_turn(usual_journal_timeout, [&] {
        const Listing listing = inspect(connection);
        const std::int64_t oldest = History(connection, sealer_).oldest_number();
        const auto is_unchanged_since_then = [&](const Path& path) {
            struct stat status{};
            return ::stat(path.c_str(), &status) == 0 && from_unix(status.st_mtime) < time;
        };
        std::vector<JournalFile> useless = listing.abandoned;
        for (std::size_t index = 0; index + 1 < listing.own.size() && listing.own[index + 1].first <= oldest; ++index) {
            make_empty(path_of(useless.emplace_back(listing.own[index])));
        }
        for (const JournalFile& file : useless) {
            if (const Path path = path_of(file); is_unchanged_since_then(path)) {
                fs::file_size(path) > 0 ? make_empty(path) : static_cast<void>(fs::remove(path));
            }
        }
        fs::remove(folder_ / ".draft");
    });
}

}  // namespace dka::store
