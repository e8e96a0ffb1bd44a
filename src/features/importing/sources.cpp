#include "sources.hpp"

#include "dka/base/base/text.hpp"

namespace dka::importing {

namespace fs = std::filesystem;

bool Search::is_served(const Place& place, const Address& address) const {
    const bool is_ours = is_among(address.domain(), policy.domains);
    if (!is_ours) {
        skip(place, is_in_another_domain(address));
    }
    return is_ours;
}

std::size_t Search::longest_line() const {
    // There is room for base64, and for the other cells of a row.
    return std::max<std::size_t>(8 * 1024 * 1024, 2 * (policy.key_limits.key_size + policy.key_limits.metadata_size));
}

void Search::read(const Path& file, TextFile::LineEnds line_ends, const std::function<void(TextFile&)>& visit) try {
    constexpr std::size_t piece_size = 4 * 1024 * 1024;
    TextFile text(file, line_ends == TextFile::LineEnds::kept ? piece_size : longest_line(), line_ends);
    visit(text);
} catch (const UnreadableFile& failure) {
    if (file == source.path) {
        throw;
    }
    skip_faulty(next_place(name_of(file)), failure.what());
}

std::string is_in_another_domain(const Address& address) {
    return fmt::format("{} is in another domain than those of the config", address.str());
}

bool looks_like_a_key(std::string_view text) {
    return contains_any(text, std::array{"AAAA", "ssh-", "ecdsa-", "age1", "BEGIN "});
}

bool is_folder(const Path& path) {
    std::error_code is_none;
    return path != "-" && fs::is_directory(path, is_none);
}

std::vector<std::string> files_in(const Path& folder) {
    constexpr std::size_t most_entries = 1'000'000;
    std::vector<std::string> files;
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

}  // namespace dka::importing
