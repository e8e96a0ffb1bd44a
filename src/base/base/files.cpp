#include "dka/base/base/files.hpp"

#include <cerrno>
#include <system_error>
#include <thread>

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka {
namespace {

constexpr std::size_t chunk_size = 64 * 1024;
constexpr int pipe_timeout_ms = 5 * 60 * 1000;
constexpr std::string_view draft_mark = ".draft-";
constexpr std::size_t draft_letters = 8;

void require(bool done, std::string_view action, const Path& path) {
    if (!done) {
        throw Failure("cannot {} {}: {}", action, path.string(), system_error_text());
    }
}

Path folder_of(const Path& path) {
    return path.has_parent_path() ? path.parent_path() : ".";
}

void sync_parent(const Path& path) {
    sync_folder(folder_of(path));
}

mode_t mode_for(Access access) {
    return access == Access::owner_only ? 0600 : 0644;
}

bool is_draft_name(std::string_view name) {
    const std::size_t mark = name.rfind(draft_mark);
    const std::string_view letters = mark == name.npos ? "" : name.substr(mark + draft_mark.size());
    return letters.size() == draft_letters && std::ranges::all_of(letters, is_alnum);
}

void create_folder(const Path& path, mode_t mode) {
    if (path.empty() || is_present(path)) {
        return;
    }
    create_folder(path.parent_path(), 0755);
    require(::mkdir(path.c_str(), mode) == 0 || errno == EEXIST, "create", path);
    sync_parent(path);
}

}  // namespace

Descriptor::~Descriptor() {
    if (number_ >= 0) {
        ::close(number_);
    }
}

std::string system_error_text() {
    return std::generic_category().message(errno);
}

bool write_all(const Descriptor& file, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t count = ::write(file.get(), bytes.data(), bytes.size());
        if (count < 0 && errno != EINTR) {
            return false;
        }
        bytes.remove_prefix(std::max<ssize_t>(count, 0));
    }
    return true;
}

Result<InputFile> InputFile::open(const Path& path) {
    // Without O_NONBLOCK, opening a named pipe waits for ever for its writer.
    Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    if (!file) {
        return fail("cannot read {}: {}", path.string(), system_error_text());
    }
    return InputFile(std::move(file), path.string());
}

InputFile InputFile::standard_input() {
    return {Descriptor(::dup(STDIN_FILENO)), "standard input"};
}

Result<std::size_t> InputFile::read_more(std::string& bytes) {
    const std::size_t old_size = bytes.size();
    for (;;) {
        pollfd readable{file_.get(), POLLIN, 0};
        if (::poll(&readable, 1, pipe_timeout_ms) == 0) {
            return fail("cannot read {}: nothing came for five minutes", name_);
        }
        bytes.resize(old_size + chunk_size);
        const ssize_t count = ::read(file_.get(), &bytes[old_size], chunk_size);
        bytes.resize(old_size + std::max<ssize_t>(count, 0));
        if (count >= 0) {
            return count;
        }
        if (errno != EINTR && errno != EAGAIN) {
            return fail("cannot read {}: {}", name_, system_error_text());
        }
    }
}

Result<std::string> InputFile::read_all(std::size_t limit) {
    std::string bytes;
    while (bytes.size() <= limit) {
        const auto count = read_more(bytes);
        if (!count) {
            return fail("{}", count.error());
        }
        if (*count == 0) {
            return bytes;
        }
    }
    return fail("{} is larger than {}", name_, describe_size(limit));
}

void InputFile::for_each_piece(const std::function<void(std::string_view)>& visit) {
    for (std::string piece; value_or_throw(read_more(piece)) > 0; piece.clear()) {
        visit(piece);
    }
}

std::uint64_t InputFile::size() const {
    struct stat status{};
    return ::fstat(file_.get(), &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : 0;
}

Result<std::string> read_file(const Path& path, std::size_t limit) {
    return InputFile::open(path).and_then([&](InputFile file) { return file.read_all(limit); });
}

Result<std::string> read_text_file(const Path& path, std::size_t limit) {
    return read_file(path, limit).and_then([&](const std::string& bytes) {
        return decode_text(bytes).map_error([&](const std::string& why) { return path.string() + ": " + why; });
    });
}

Result<std::string> read_password_file(const Path& path) {
    return read_text_file(path, 4096).and_then([&](std::string_view text) -> Result<std::string> {
        std::string_view line;
        while (trim(line).empty() && !text.empty()) {
            line = take_line(text);
        }
        if (trim(line).empty() || !trim(text).empty() || contains(line, std::string_view("\0", 1))) {
            return fail("{} must hold the password on one line, and nothing else", path.string());
        }
        return std::string(line);
    });
}

NewFile::NewFile(Path path, Access access) : path_(std::move(path)) {
    file_ = Descriptor(::open(folder_of(path_).c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, mode_for(access)));
    if (!file_ && errno == EOPNOTSUPP) {
        draft_ = draft_name_for(path_);
        open_draft(access);
        // The lock tells `remove_abandoned_drafts` that this one is in use.
        ::flock(file_.get(), LOCK_EX | LOCK_NB);
    }
    require(file_ && ::fchmod(file_.get(), mode_for(access)) == 0, "create", path_);
}

NewFile::NewFile(Path path, Access access, Path draft) : path_(std::move(path)), draft_(std::move(draft)) {
    open_draft(access);
    require(::fchmod(file_.get(), mode_for(access)) == 0, "create", path_);
}

void NewFile::open_draft(Access access) {
    file_ = Descriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode_for(access)));
    require(static_cast<bool>(file_), "create", path_);
}

NewFile::~NewFile() {
    if (!draft_.empty()) {
        ::unlink(draft_.c_str());
    }
}

void NewFile::write(std::string_view bytes) {
    require(write_all(file_, bytes), "write", path_);
}

void NewFile::commit() {
    require(::fsync(file_.get()) == 0, "write", path_);
    const std::string nameless = fmt::format("/proc/self/fd/{}", file_.get());
    // NFS has no RENAME_NOREPLACE and FAT has no links; each refuses to replace.
    const bool named = draft_.empty()
                           ? ::linkat(AT_FDCWD, nameless.c_str(), AT_FDCWD, path_.c_str(), AT_SYMLINK_FOLLOW) == 0
                           : ::renameat2(AT_FDCWD, draft_.c_str(), AT_FDCWD, path_.c_str(), RENAME_NOREPLACE) == 0 ||
                                 (errno == EINVAL && ::link(draft_.c_str(), path_.c_str()) == 0);
    require(named, "create", path_);
    sync_parent(path_);
}

void NewFile::commit_in_place() {
    require(::fsync(file_.get()) == 0 && ::rename(draft_.c_str(), path_.c_str()) == 0, "write", path_);
    sync_parent(path_);
}

Path draft_name_for(const Path& path) {
    return fmt::format("{}{}{}", path.string(), draft_mark, crypto::random_alphanumeric(draft_letters));
}

std::size_t remove_abandoned_drafts(const Path& folder, const std::function<bool(std::string_view start)>& is_ours) {
    std::size_t count = 0;
    std::error_code unreadable;
    for (const Path& path : std::filesystem::directory_iterator(folder, unreadable)) {
        if (!is_draft_name(path.filename().string())) {
            continue;
        }
        const Descriptor file(::open(path.c_str(), O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
        if (!file || ::flock(file.get(), LOCK_EX | LOCK_NB) != 0) {
            continue;
        }
        std::string start(1024 * 1024, '\0');
        start.resize(std::max<ssize_t>(::pread(file.get(), start.data(), start.size(), 0), 0));
        count += (!is_ours || is_ours(start)) && ::unlink(path.c_str()) == 0 ? 1 : 0;
    }
    return count;
}

Path helper_program(std::string_view name) {
    return std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path() / "lib" / name;
}

void create_file(const Path& path, std::string_view content, Access access) {
    NewFile file(path, access);
    file.write(content);
    file.commit();
}

void replace_file(const Path& path, std::string_view content, Access access) {
    // Under a fixed name, drafts that a crash leaves behind cannot pile up.
    const Path draft = Path(path).concat(".draft");
    ::unlink(draft.c_str());
    NewFile file(path, access, draft);
    file.write(content);
    file.commit_in_place();
}

Descriptor lock_file(const Path& path, Seconds timeout) {
    Descriptor file(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
    require(static_cast<bool>(file), "open", path);
    for (const auto deadline = Steady::now() + timeout; ::flock(file.get(), LOCK_EX | LOCK_NB) != 0;) {
        require(errno == EWOULDBLOCK, "lock", path);
        if (Steady::now() > deadline) {
            throw Failure("another process has held {} for {}", path.string(), describe_duration(timeout));
        }
        // There is no queue for it, so a waiter must look often to meet the pause between two turns of another.
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return file;
}

void rename_file(const Path& from, const Path& to) {
    require(::rename(from.c_str(), to.c_str()) == 0 || errno == ENOENT, "rename", from);
    sync_parent(to);
}

void sync_folder(const Path& folder) {
    const Descriptor opened(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    require(opened && ::fsync(opened.get()) == 0, "sync", folder);
}

void create_private_directory(const Path& path) {
    create_folder(path.has_filename() ? path : path.parent_path(), 0700);
}

bool is_on_same_disk(const Path& one, const Path& other) {
    struct stat first{};
    struct stat second{};
    return ::stat(one.c_str(), &first) == 0 && ::stat(other.c_str(), &second) == 0 && first.st_dev == second.st_dev;
}

bool is_present(const Path& path) {
    struct stat status{};
    const bool found = ::lstat(path.c_str(), &status) == 0;
    require(found || errno == ENOENT, "look at", path);
    return found;
}

}  // namespace dka
