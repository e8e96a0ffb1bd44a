#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "dka/features/importing/text_file.hpp"

namespace dka::importing {

inline constexpr std::array csv_separators{',', ';', '\t', '|'};
// Titles and notes may come first.
constexpr std::size_t most_rows_before_header = 50;

// It drops what comes of pasting from a web page, and of keeping a spreadsheet from reading a formula.
std::string cleaned_cell(std::string cell);

struct CsvRow {
    // Where it starts.
    std::size_t line = 0;
    // Without the spaces around each, and without the empty ones at the end.
    std::vector<std::string> cells;

    std::string_view cell(std::optional<std::size_t> column) const {
        return column && *column < cells.size() ? std::string_view(cells[*column]) : std::string_view();
    }
};

// RFC 4180, of a text whose lines end in LF.
class CsvReader {
public:
    CsvReader(std::string_view text, char separator, std::size_t line = 1)
        : rest_(text), separator_(separator), line_(line) {}

    // Passes over empty rows. Nothing at the end.
    Result<std::optional<CsvRow>> next();
    // It takes one row, which may be empty.
    Result<CsvRow> take_row();

    std::string_view rest() const { return rest_; }
    std::size_t line() const { return line_; }

private:
    Result<std::string> take_cell();

    std::string_view rest_;
    char separator_;
    std::size_t line_;
};

// It passes over empty rows, and gives nothing at the end. `line` is where the file stands.
Result<std::optional<CsvRow>> next_row(TextFile& file, char separator, std::size_t& line);

}  // namespace dka::importing
