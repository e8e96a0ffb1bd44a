#include "dka/programs/dkad/state/saved_files.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"

namespace dka::state {
namespace {

namespace fs = std::filesystem;

constexpr std::array<std::string_view, 2> saved_folders{"secrets", "tls"};
constexpr std::size_t largest_saved_file = 1024 * 1024;

std::vector<Path> remove_where(const Path& folder, const std::function<bool(std::string_view name)>& matches) {
    std::error_code is_absent;
    std::vector<Path> found(fs::directory_iterator(folder, is_absent), {});
    std::erase_if(found, [&](const Path& path) { return !matches(path.filename().string()); });
    for (const Path& path : found) {
        fs::remove_all(path);
    }
    return found;
}

}  // namespace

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
    remove_where(state_dir / "secrets", [](std::string_view name) { return name.starts_with("seal.key."); });
    // Its key and chain belong together, but an interrupted restore may have written only one of them.
    const auto is_same = [&](const auto& file) {
        return read_file(state_dir / file.first, largest_saved_file) == file.second;
    };
    const bool has_own_certificate =
        is_present(state_dir / "tls") && !fs::is_empty(state_dir / "tls") &&
        std::ranges::none_of(files, [&](const auto& file) { return file.first.starts_with("tls/") && is_same(file); });
    for (const auto& file : files) {
        const Path path = state_dir / file.first;
        const std::string folder = Path(file.first).parent_path();
        if (!is_among(folder, saved_folders) || is_same(file) ||
            (folder == "tls" && (has_own_certificate || is_present(path)))) {
            continue;
        }
        create_private_directory(path.parent_path());
        fs::remove(path);
        create_file(path, file.second, Access::owner_only);
    }
}

void remove_stray_copies(const Path& state_dir) {
    for (const Path& path : remove_where(state_dir, [](std::string_view name) {
             return name == "staging" || name.starts_with("secrets-before-restore-");
         })) {
        log::info("removed {}, which an earlier version left behind", path.string());
    }
    // A rotation writes these, and nothing else runs beside one.
    remove_where(state_dir / "secrets",
                 [](std::string_view name) { return name.starts_with("seal.key") && name.ends_with(".draft"); });
    remove_abandoned_drafts(state_dir);
    for (const std::string_view folder : saved_folders) {
        remove_abandoned_drafts(state_dir / folder);
    }
}

}  // namespace dka::state
