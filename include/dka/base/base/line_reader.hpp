#pragma once

#include <optional>
#include <string>

#include "dka/base/base/files.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka {

// The lines of a text file of any size, in UTF-8 however it was saved.
class LineReader {
public:
    LineReader(InputFile file, std::size_t longest_line) : file_(std::move(file)), longest_line_(longest_line) {}

    // Without its line end, and valid until the next call. Nothing at the end of the file.
    Result<std::optional<std::string_view>> next();

    // For a caller that does not go by lines: the next piece of text, which is empty only at the end, and taking some.
    Result<std::string_view> unread();
    void skip(std::size_t count);

    // Of the line that `next` last gave or failed on, or that `skip` last finished.
    std::size_t line_number() const { return line_number_; }
    std::uint64_t bytes_read() const { return bytes_read_; }
    const InputFile& file() const { return file_; }

private:
    Result<void> read_more();

    InputFile file_;
    std::size_t longest_line_;
    std::optional<Encoding> encoding_;
    std::string undecoded_;
    std::string text_;
    std::size_t start_ = 0;
    std::size_t line_number_ = 0;
    std::uint64_t bytes_read_ = 0;
    bool has_ended_ = false;
};

}  // namespace dka
