#include "journal_files.hpp"

#include <algorithm>

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/text.hpp"

namespace dka::store {
namespace {

constexpr std::size_t word = 8;
// It has the length of the sealed bytes, the number, the time and the stamp.
constexpr std::size_t header_size = 4 * word;
constexpr std::size_t smallest_frame = header_size + 2 * word + crypto::encryption_overhead;
// The last frame may hold two of the largest records.
constexpr std::size_t largest_journal_file = 4 * full_journal_file;

std::string check_of(std::string_view bytes) {
    return crypto::sha256(bytes).substr(0, word);
}

// After a power cut, a file may have its new size and not yet its new bytes.
bool is_unwritten(std::string_view bytes) {
    return bytes.find_first_not_of('\0') == std::string_view::npos;
}

}  // namespace

std::string JournalFile::name() const {
    return fmt::format("{}-{}-{:012}.journal", store_id, branch, first);
}

std::vector<JournalFile> journal_files_in(const Path& folder) {
    std::vector<JournalFile> files;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error); entry != end(entry); entry.increment(error)) {
        const std::string name = entry->path().filename();
        std::string_view rest = name;
        const auto take_number = [&](char end) {
            return static_cast<std::int64_t>(parse_number(take_until(rest, end)).value_or(0));
        };
        if (JournalFile file{std::string(take_until(rest, '-')), take_number('-'), take_number('.')};
            file.name() == name) {
            files.push_back(std::move(file));
        }
    }
    if (error) {
        throw Failure("cannot read {}: {}", folder.string(), error.message());
    }
    std::ranges::sort(files);
    return files;
}

std::string frame_of(const HistoryRow& row) {
    std::string frame =
        big_endian(row.sealed.size(), word) + as_field(row.number) + as_field(row.time) + as_field(row.stamp);
    // With a check of its own, a changed length cannot pass for a file that was cut short.
    frame += check_of(frame);
    return frame.append(row.sealed).append(check_of(row.sealed));
}

Frames Frames::read(const Path& file) {
    const std::string bytes = value_or_throw(read_file(file, largest_journal_file));
    Frames frames;
    for (std::string_view rest = bytes; rest.size() >= smallest_frame;
         rest = std::string_view(bytes).substr(frames.size)) {
        const std::string_view header = rest.substr(0, header_size);
        const std::string_view body = rest.substr(header_size + word);
        if (rest.substr(header_size, word) != check_of(header)) {
            frames.is_damaged = !is_unwritten(body);
            break;
        }
        const std::uint64_t length = from_big_endian(header.substr(0, word));
        if (length > body.size() - word) {
            break;
        }
        if (body.substr(length, word) != check_of(body.substr(0, length))) {
            frames.is_damaged = !is_unwritten(body.substr(length + word / 2));
            break;
        }
        frames.rows.push_back({number_in(header.substr(word, word)), number_in(header.substr(2 * word, word)),
                               number_in(header.substr(3 * word)), std::string(body.substr(0, length))});
        frames.size += header_size + word + length + word;
    }
    return frames;
}

std::string Frames::describe_damage(const Path& file) const {
    return fmt::format("{} is damaged: a byte has changed in the write that begins at offset {}", file.string(), size);
}

}  // namespace dka::store
