#pragma once

#include "dka/base/base/line_reader.hpp"

namespace dka::importing {

// The text of each record in JSON Lines, or in a JSON array of any size.
class JsonTexts {
public:
    JsonTexts(InputFile file, std::size_t longest) : lines_(std::move(file), longest), longest_(longest) {}

    // Nothing at the end.
    Result<std::optional<std::string>> next();
    // Where the text starts that `next` last gave or failed on.
    std::size_t line_number() const { return line_number_; }
    const LineReader& lines() const { return lines_; }

private:
    enum class Shape { unknown, lines, array, ended_array };

    // The next character that is not a space, without taking it. Nothing at the end.
    Result<std::optional<char>> peek();
    Result<void> find_shape();
    Result<std::optional<std::string>> next_line();
    Result<std::optional<std::string>> next_item();

    LineReader lines_;
    std::size_t longest_;
    Shape shape_ = Shape::unknown;
    std::size_t line_number_ = 1;
};

}  // namespace dka::importing
