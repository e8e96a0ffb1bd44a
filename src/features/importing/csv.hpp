#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/result.hpp"

namespace dka::importing {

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
    CsvReader(std::string_view text, char separator) : rest_(text), separator_(separator) {}

    // Passes over empty rows. Nothing at the end.
    Result<std::optional<CsvRow>> next();

private:
    Result<std::string> take_cell();

    std::string_view rest_;
    char separator_;
    std::size_t line_ = 1;
};

}  // namespace dka::importing
