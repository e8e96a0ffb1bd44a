#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/result.hpp"

namespace dka {

using Path = std::filesystem::path;

// The owner of a file descriptor.
class Descriptor {
public:
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
    Descriptor& operator=(Descriptor other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor();

    int get() const { return number_; }
    int release() { return std::exchange(number_, -1); }
    explicit operator bool() const { return number_ >= 0; }

private:
    int number_;
};

// The words for errno.
std::string system_error_text();

// If it cannot, errno says why.
bool write_all(const Descriptor& file, std::string_view bytes);

// A file or pipe read from start to end. A pipe that stays silent for five minutes is a failure.
class InputFile {
public:
    static Result<InputFile> open(const Path& path);
    static InputFile standard_input();
    // It goes on from where the descriptor stands.
    InputFile(Descriptor file, std::string name) : file_(std::move(file)), name_(std::move(name)) {}

    // Appends up to 64 KiB and returns how much; 0 at the end.
    Result<std::size_t> read_more(std::string& bytes);
    Result<std::string> read_all(std::size_t limit);
    // It throws if it cannot read.
    void for_each_piece(const std::function<void(std::string_view)>& visit);
    // 0 for a pipe.
    std::uint64_t size() const;
    const std::string& name() const { return name_; }

private:
    Descriptor file_;
    std::string name_;
};

Result<std::string> read_file(const Path& path, std::size_t limit);
// The same, without a byte-order mark and in UTF-8 if it was UTF-16.
Result<std::string> read_text_file(const Path& path, std::size_t limit);

// Its one line, with any spaces that it has.
Result<std::string> read_password_file(const Path& path);

enum class Access { owner_only, everyone_reads };

// A file that appears under its name whole and synced, or not at all. It never replaces another.
class NewFile {
public:
    // Until then it has no name, so that nothing is left however the program ends. Where the file system cannot do
    // that, as with NFS, it is a draft beside `path`.
    NewFile(Path path, Access access);
    // `draft` is where it grows, on the same file system.
    NewFile(Path path, Access access, Path draft);
    NewFile(const NewFile&) = delete;
    ~NewFile();

    void write(std::string_view bytes);
    void commit();
    // The one exception: it takes the place of any file of that name.
    void commit_in_place();

    // Empty while it has no name.
    const Path& draft() const { return draft_; }

private:
    void open_draft(Access access);

    Path path_;
    Path draft_;
    Descriptor file_;
};

// It is a new name beside `path`, by which the next function knows a draft.
Path draft_name_for(const Path& path);
// Removes the drafts that programs have left in a folder as they died, and gives their number. Where people keep
// files of their own, `is_ours` must tell by the first megabyte.
std::size_t remove_abandoned_drafts(const Path& folder,
                                    const std::function<bool(std::string_view start)>& is_ours = {});

// The name starts at lib, beside this program's folder. The build tree has the same shape as an installation.
Path helper_program(std::string_view name);

void create_file(const Path& path, std::string_view content, Access access);
// In place of any that is there, whole and synced or not at all. Writers of one file must take turns.
void replace_file(const Path& path, std::string_view content, Access access);
// Synced, and in place of any file that has the new name. Another process may have done it already.
void rename_file(const Path& from, const Path& to);
// Creates the file, and keeps other callers out for as long as the descriptor is open. Throws once time is up.
Descriptor lock_file(const Path& path, Seconds timeout);
// Makes the folder's names outlast a power cut.
void sync_folder(const Path& folder);
// Missing parents are created open to all, as `mkdir -p` would.
void create_private_directory(const Path& path);
// It is false if either is missing.
bool is_on_same_disk(const Path& one, const Path& other);
// Whether anything has this name. Unlike std::filesystem::exists, says which file it was not allowed to look at.
bool is_present(const Path& path);

}  // namespace dka
