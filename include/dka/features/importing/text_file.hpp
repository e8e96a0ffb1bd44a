#pragma once

#include "dka/base/base/line_reader.hpp"

namespace dka::importing {

// In a folder, such a file is skipped, unlike a failure of ours.
class UnreadableFile : public Failure {
public:
    using Failure::Failure;
};

// A window that moves over a file of any size. UTF-16 comes as UTF-8. Its calls throw UnreadableFile.
class TextFile {
public:
    // Where the file may be binary, they must be kept.
    enum class LineEnds { kept, as_lf };

    // "-" is standard input.
    TextFile(const Path& path, std::size_t window_size, LineEnds line_ends);

    // It has the window's size, unless the file ends first, and is valid until the next call.
    std::string_view window();
    // Whether there is more behind the last window.
    bool has_more() const { return text_.size() - start_ > window_size_; }
    void skip(std::size_t count) { start_ += count; }

    // It takes one, without its end, and counts it. It is valid until the next call, and nothing at the end.
    std::optional<std::string_view> take_line(std::size_t& line_number);

    // The first bytes show what format it really has.
    const std::string& beginning() const { return beginning_; }

private:
    void read_more();

    LineReader reader_;
    std::size_t window_size_;
    LineEnds line_ends_;
    std::string beginning_;
    std::string text_;
    std::size_t start_ = 0;
    bool follows_cr_ = false;
    bool has_ended_ = false;
};

// "-" is standard input.
std::string name_of(const Path& file);

}  // namespace dka::importing
