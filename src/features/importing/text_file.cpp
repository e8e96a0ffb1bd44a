#include "dka/features/importing/text_file.hpp"

#include "dka/base/base/text.hpp"

namespace dka::importing {
namespace {

InputFile opened(const Path& path) {
    auto file = path == "-" ? InputFile::standard_input() : InputFile::open(path);
    return file ? std::move(*file) : throw UnreadableFile("{}", file.error());
}

}  // namespace

TextFile::TextFile(const Path& path, std::size_t window_size, LineEnds line_ends)
    : reader_(opened(path), window_size), window_size_(window_size), line_ends_(line_ends) {}

std::string_view TextFile::window() {
    if (!has_ended_ && !has_more()) {
        text_.erase(0, std::exchange(start_, 0));
        // It reads well past the window, so that no byte is moved more than a few times.
        while (!has_ended_ && text_.size() <= window_size_ + window_size_ / 2) {
            read_more();
        }
    }
    return std::string_view(text_).substr(start_, window_size_);
}

std::optional<std::string_view> TextFile::take_line(std::size_t& line_number) {
    const std::string_view text = window();
    if (text.empty()) {
        return std::nullopt;
    }
    ++line_number;
    std::string_view rest = text;
    const std::string_view line = dka::take_line(rest);
    if (line.size() == text.size() && has_more()) {
        throw UnreadableFile("{}: line {} is longer than {}", reader_.file().name(), line_number,
                             describe_size(text.size()));
    }
    skip(text.size() - rest.size());
    return line;
}

void TextFile::read_more() {
    constexpr std::size_t beginning_size = 4096;
    const auto read = reader_.unread();
    if (!read) {
        const std::string& name = reader_.file().name();
        throw UnreadableFile("{}{}", contains(read.error(), name) ? "" : name + ": ", read.error());
    }
    std::string_view piece = *read;
    has_ended_ = piece.empty();
    beginning_ += piece.substr(0, beginning_size - beginning_.size());
    if (line_ends_ == LineEnds::kept) {
        text_ += piece;
    } else {
        // A CRLF may lie across two pieces.
        const bool starts_within_line_end =
            std::exchange(follows_cr_, piece.ends_with('\r')) && piece.starts_with('\n');
        text_ += with_lf(piece.substr(starts_within_line_end ? 1 : 0));
    }
    reader_.skip(piece.size());
}

std::string name_of(const Path& file) {
    return file == "-" ? "standard input" : file.string();
}

}  // namespace dka::importing
