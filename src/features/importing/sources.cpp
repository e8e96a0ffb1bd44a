#include "sources.hpp"

#include "dka/base/base/text.hpp"

namespace dka::importing {

namespace fs = std::filesystem;

bool Search::is_served(const std::string& place, const Address& address) const {
    const bool is_ours = is_among(address.domain(), policy.domains);
    if (!is_ours) {
        skip(place, fmt::format("{} is in another domain than those of the config", address.str()));
    }
    return is_ours;
}

std::optional<std::string> Search::read(const Path& file) const try {
    return read_whole(file);
} catch (const Failure& failure) {
    if (file == source.path) {
        throw;
    }
    skip(name_of(file), failure.what());
    return std::nullopt;
}

bool is_folder(const Path& path) {
    std::error_code is_none;
    return path != "-" && fs::is_directory(path, is_none);
}

std::vector<Path> files_in(const Path& folder) {
    constexpr std::size_t most_entries = 1'000'000;
    std::vector<Path> files;
    std::error_code error;
    std::size_t count = 0;
    Path last = folder;
    for (fs::recursive_directory_iterator entry(folder, fs::directory_options::follow_directory_symlink, error);
         entry != end(entry); entry.increment(error)) {
        last = entry->path();
        if (++count > most_entries) {
            throw Failure("{} holds more than {} files; import a part of it at a time", folder.string(), most_entries);
        }
        if (last.filename() == ".git") {
            entry.disable_recursion_pending();
        } else if (std::error_code is_none; entry->is_regular_file(is_none) || !entry->exists(is_none)) {
            files.push_back(last);
        }
    }
    if (error) {
        throw Failure("cannot read {}: {}", last.string(), error.message());
    }
    std::ranges::sort(files);
    return files;
}

std::string name_of(const Path& file) {
    return file == "-" ? "standard input" : file.string();
}

InputFile open_input(const Path& file) {
    return file == "-" ? InputFile::standard_input() : value_or_throw(InputFile::open(file));
}

std::string read_whole(const Path& file) {
    return value_or_throw(open_input(file).read_all(256 * 1024 * 1024));
}

}  // namespace dka::importing
