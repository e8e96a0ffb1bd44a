#include "dka/programs/dkad/state/staging.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include "dka/base/base/text.hpp"

namespace dka::state {
namespace {

namespace fs = std::filesystem;

constexpr std::array<std::string_view, 2> saved_folders{"secrets", "tls"};
constexpr std::size_t largest_saved_file = 1024 * 1024;

}  // namespace

Staging::Staging(const Path& state_dir) : folder_(state_dir / "staging") {
    create_private_directory(folder_);
    lock_ = Descriptor(::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!lock_ || ::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
        throw Failure("another backup or restore is using {}", folder_.string());
    }
    for (const auto& entry : fs::directory_iterator(folder_)) {
        fs::remove(entry);
    }
}

Staging::~Staging() {
    std::error_code left_for_next_time;
    fs::remove_all(folder_, left_for_next_time);
}

store::BackupFiles files_to_save(const Path& state_dir) {
    store::BackupFiles files;
    for (const std::string_view folder : saved_folders) {
        if (!is_present(state_dir / folder)) {
            continue;
        }
        for (const auto& entry : fs::directory_iterator(state_dir / folder)) {
            if (entry.is_regular_file()) {
                files[folder / entry.path().filename()] = value_or_throw(read_file(entry, largest_saved_file));
            }
        }
    }
    return files;
}

void put_back(const store::BackupFiles& files, const Path& state_dir) {
    if (is_present(state_dir / "secrets")) {
        const auto now = std::chrono::system_clock::now().time_since_epoch();
        fs::rename(state_dir / "secrets", state_dir / fmt::format("secrets-before-restore-{}", now.count()));
    }
    const bool has_certificate = is_present(state_dir / "tls");
    for (const auto& [name, content] : files) {
        const Path path(name);
        if (is_among(path.parent_path().string(), saved_folders) && !(has_certificate && path.parent_path() == "tls")) {
            create_private_directory(state_dir / path.parent_path());
            create_file(state_dir / path, content, Access::owner_only);
        }
    }
}

}  // namespace dka::state
