#include "dka/features/importing/csv.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::importing {
namespace {

constexpr std::size_t most_columns = 16'384;

}  // namespace

std::string cleaned_cell(std::string cell) {
    if (!is_ascii(cell)) {
        cell = replace_all(replace_all(with_plain_spaces(cell), "\u200B", ""), "\uFEFF", "");
    }
    std::string_view text = trim(cell);
    if (text.size() >= 3 && text.ends_with('"') && take_prefix(text, "=\"")) {
        text.remove_suffix(1);
    }
    take_prefix(text, "'");
    return std::string(trim(text));
}

Result<std::string> CsvReader::take_cell() {
    std::string cell;
    const std::size_t start = rest_.find_first_not_of(' ');
    if (start != rest_.npos && rest_[start] == '"') {
        rest_.remove_prefix(start + 1);
        for (bool is_open = true; is_open; cell += (is_open = take_prefix(rest_, "\"")) ? "\"" : "") {
            if (!contains(rest_, "\"")) {
                return fail("line {}: a quote is opened and never closed", line_);
            }
            cell += take_until(rest_, '"');
        }
    }
    const std::size_t end = std::min(rest_.find_first_of(std::string{separator_, '\n'}), rest_.size());
    // A stray quote would join the start of one person's row to the end of another's.
    const auto line_breaks = std::ranges::count(cell, '\n');
    if (line_breaks > 0 && !trim(rest_.substr(0, end)).empty()) {
        return fail("line {}: a quote is opened, and closed in the middle of a cell on line {}", line_,
                    line_ + line_breaks);
    }
    line_ += line_breaks;
    cell += rest_.substr(0, end);
    rest_.remove_prefix(end);
    return cleaned_cell(std::move(cell));
}

Result<CsvRow> CsvReader::take_row() {
    CsvRow row{line_};
    do {
        auto cell = take_cell();
        if (!cell || row.cells.size() == most_columns) {
            return cell ? fail("line {}: it has more than {} columns", line_, most_columns) : fail("{}", cell.error());
        }
        row.cells.push_back(std::move(*cell));
    } while (take_prefix(rest_, {&separator_, 1}));
    line_ += take_prefix(rest_, "\n") ? 1 : 0;
    while (!row.cells.empty() && row.cells.back().empty()) {
        row.cells.pop_back();
    }
    return row;
}

Result<std::optional<CsvRow>> CsvReader::next() {
    while (!rest_.empty()) {
        if (auto row = take_row(); !row || !row->cells.empty()) {
            return std::move(row).map([](CsvRow read) { return std::optional(std::move(read)); });
        }
    }
    return std::nullopt;
}

Result<std::optional<CsvRow>> next_row(TextFile& file, char separator, std::size_t& line) {
    for (std::string_view text = file.window(); !text.empty(); text = file.window()) {
        CsvReader reader(text, separator, line);
        auto row = reader.take_row();
        if (!row) {
            return fail("{}", row.error());
        }
        if (reader.rest().empty() && file.has_more()) {
            return fail("line {}: it is longer than {}", line, describe_size(text.size()));
        }
        file.skip(text.size() - reader.rest().size());
        line = reader.line();
        if (!row->cells.empty()) {
            return std::move(*row);
        }
    }
    return std::nullopt;
}

}  // namespace dka::importing
