#include "dka/base/base/text.hpp"
#include "dka/features/importing/csv.hpp"
#include "entry.hpp"
#include "vocabulary.hpp"

// A table of people, as a spreadsheet, Microsoft 365 or Google Workspace saves it.
namespace dka::members {
namespace {

using importing::CsvRow;

struct Column {
    std::size_t index = 0;
    std::string heading;
    std::string word;
    Heading meaning = Heading::unknown;
};

struct Header {
    char separator = ',';
    CsvRow row;
    // Those that mean nothing are left out.
    std::vector<Column> columns;

    std::size_t count(Heading meaning) const { return std::ranges::count(columns, meaning, &Column::meaning); }

    // A title may mention mail too, but says less.
    std::size_t plainness() const {
        return 4 * (count(Heading::address) + count(Heading::principal_name)) + columns.size();
    }

    Failure doubt(std::string_view why) const {
        return Failure("{}. Name the right one with --column; the headings are: {}", why, join(row.cells, ", "));
    }
};

Header header_of(const CsvRow& row, char separator, const std::vector<std::string>& chosen) {
    Header header{separator, row};
    for (std::size_t index = 0; index < row.cells.size(); ++index) {
        const std::string word = as_word(row.cells[index]);
        Heading meaning = meaning_of(word);
        // Several may be chosen, and need not agree.
        if (std::ranges::any_of(chosen, [&](const std::string& name) { return as_word(name) == word; })) {
            meaning = Heading::principal_name;
        } else if (!chosen.empty() && holds_addresses(meaning)) {
            meaning = Heading::others_address;
        }
        if (meaning != Heading::unknown) {
            header.columns.push_back({index, row.cells[index], word, meaning});
        }
    }
    return header;
}

bool may_be_header(const Header& header) {
    const auto has_at = [](const std::string& cell) { return contains(cell, "@"); };
    const auto is_of_addresses = [](const Column& column) { return holds_addresses(column.meaning); };
    // One column is a plain list, unless it is said to be of someone else's addresses.
    return std::ranges::none_of(header.row.cells, has_at) && std::ranges::any_of(header.columns, is_of_addresses) &&
           (header.row.cells.size() > 1 ||
            (header.count(Heading::others_address) > 0 && contains(header.columns.front().word, "mail")));
}

std::optional<Header> find_header(std::string_view start, const std::vector<std::string>& chosen) {
    std::optional<Header> best;
    for (const char separator : importing::csv_separators) {
        importing::CsvReader rows(start, separator);
        for (std::size_t count = 0; count < importing::most_rows_before_header; ++count) {
            const auto row = rows.next().value_or(std::nullopt);
            if (!row) {
                break;
            }
            if (Header header = header_of(*row, separator, chosen);
                may_be_header(header) && (!best || header.plainness() > best->plainness())) {
                best = std::move(header);
            }
        }
    }
    return best;
}

// Afterwards a person's addresses are under `address`, `principal_name` and `aliases`.
void settle_address_column(Header& header, const std::vector<std::string>& chosen) {
    for (const std::string& name : chosen) {
        if (std::ranges::find(header.columns, as_word(name), &Column::word) == header.columns.end()) {
            throw header.doubt(fmt::format("it has no column \"{}\"", name));
        }
    }
    if (header.count(Heading::address) + header.count(Heading::principal_name) == 0) {
        const Heading next_best = header.count(Heading::some_address) > 0 ? Heading::some_address : Heading::user_name;
        const auto is_exchanges = [](const Column& column) { return column.word.ends_with("addresses"); };
        if (header.count(next_best) == 1) {
            std::ranges::find(header.columns, next_best, &Column::meaning)->meaning = Heading::address;
        } else if (header.count(next_best) > 1 || std::ranges::none_of(header.columns, is_exchanges)) {
            throw header.doubt("it is not clear which column has each person's own address");
        }
    }
    // The main address is read first, and a column in doubt when all that it could repeat is known.
    std::ranges::stable_sort(header.columns, {}, &Column::meaning);
}

Entry::Kind kind_by(const Column& column, std::string_view cell, std::size_t line) {
    const std::string word = column.meaning >= Heading::status ? as_word(cell) : "";
    if (word.empty()) {
        return Entry::Kind::person;
    }
    if (column.meaning == Heading::kind) {
        return names_no_person(word) ? Entry::Kind::no_person : Entry::Kind::person;
    }
    std::optional<bool> is_in_use = says_in_use(word);
    if (column.meaning == Heading::account_control) {
        is_in_use = !has_disabling_flag(word);
    } else if (const auto is_so = as_yes_or_no(word); is_so && column.meaning == Heading::opposite_status) {
        is_in_use = !*is_so;
    } else if (!is_in_use && column.word.find("time") != std::string::npos) {
        is_in_use = false;
    }
    if (!is_in_use) {
        throw Failure(
            R"(line {}: it is not clear whether "{}" under "{}" is a member; write active or disabled there, or remove the column)",
            line, cell.substr(0, 100), column.heading);
    }
    return *is_in_use ? Entry::Kind::person : Entry::Kind::disabled;
}

// Someone who has been hired again may keep an old date, so a row that states its status goes by that.
bool has_left(const CsvRow& row, const Header& header, Time now) {
    const auto states_status = [&](const Column& column) {
        return column.meaning >= Heading::status && column.meaning < Heading::kind &&
               !as_word(row.cell(column.index)).empty();
    };
    const auto has_passed = [&](const Column& column) {
        const std::string_view cell = row.cell(column.index);
        // A dash, a word or zeros stand for no date.
        if (column.meaning != Heading::leaving_date || cell.find_first_of("123456789") == cell.npos) {
            return false;
        }
        const auto is_past = is_before_today(cell, now);
        if (!is_past) {
            throw Failure(R"(line {}: it is not clear whether "{}" under "{}" has passed; write it as YYYY-MM-DD)",
                          row.line, cell.substr(0, 100), column.heading);
        }
        return *is_past;
    };
    return std::ranges::none_of(header.columns, states_status) && std::ranges::any_of(header.columns, has_passed);
}

void add_addresses(Entry& entry, const Column& column, std::string_view cell, const Header& header) {
    const auto addresses = addresses_in(cell);
    if (!addresses && entry.kind == Entry::Kind::person && column.meaning != Heading::some_address) {
        throw Failure("line {}: {}", entry.line, addresses.error());
    }
    if (!addresses || addresses->empty()) {
        return;
    }
    const bool must_agree =
        column.meaning == Heading::some_address || (column.meaning == Heading::address && !entry.addresses.empty());
    if (must_agree && !entry.has(addresses->front())) {
        throw header.doubt(fmt::format(
            R"(line {}: "{}" has another address than the columns before it, and it is not clear whose that is)",
            entry.line, column.heading));
    }
    entry.add(column.meaning == Heading::some_address ? std::vector<Address>() : *addresses);
}

Entry entry_in(const CsvRow& row, const Header& header, Time now) {
    if (row.cells.size() > header.row.cells.size()) {
        throw Failure(R"(line {}: it has more cells than the table has headings; put a cell with a "{}" in quotes)",
                      row.line, header.separator);
    }
    Entry entry{.line = row.line};
    for (const Column& column : header.columns) {
        entry.kind = std::max(entry.kind, kind_by(column, row.cell(column.index), row.line));
    }
    if (entry.kind == Entry::Kind::person && has_left(row, header, now)) {
        entry.kind = Entry::Kind::disabled;
    }
    for (const Column& column : header.columns) {
        if (column.meaning == Heading::id) {
            entry.consider_id(column.word, row.cell(column.index));
        } else if (holds_addresses(column.meaning) && column.meaning != Heading::user_name &&
                   column.meaning != Heading::others_address) {
            add_addresses(entry, column, row.cell(column.index), header);
        }
    }
    return entry;
}

std::string describe_use(const Header& header) {
    std::vector<std::string> used;
    for (const Column& column : header.columns) {
        if (!is_among(column.meaning, std::array{Heading::user_name, Heading::some_address, Heading::others_address})) {
            used.push_back(column.heading);
        }
    }
    return "Columns that were read: " + join(used, ", ");
}

}  // namespace

bool read_table(const Reading& reading) {
    std::optional<Header> header = find_header(reading.file.window(), reading.options.columns);
    if (!header && !reading.options.columns.empty()) {
        std::string_view start = trim_front(reading.file.window());
        // A list of single addresses may be given beside a table.
        if (const std::string_view first = take_line(start); !contains(first, "@")) {
            throw Failure("it has no column \"{}\"; its first row is: {}", reading.options.columns.front(),
                          first.substr(0, 500));
        }
    }
    if (!header) {
        return false;
    }
    settle_address_column(*header, reading.options.columns);
    reading.notes.push_back(describe_use(*header));
    bool has_addresses = false;
    bool has_rows_with_an_at = false;
    for (std::size_t line = 1;;) {
        const auto row = value_or_throw(importing::next_row(reading.file, header->separator, line));
        if (!row) {
            break;
        }
        if (row->line <= header->row.line || row->cells == header->row.cells) {
            continue;
        }
        // A footer or a section's title says nothing of anyone, whatever stands under the headings.
        const bool has_at = contains(join(row->cells, ""), "@");
        Entry entry = has_at ? entry_in(*row, *header, reading.options.now) : Entry{.line = row->line};
        has_rows_with_an_at = has_rows_with_an_at || has_at;
        has_addresses = has_addresses || !entry.addresses.empty();
        reading.offer(std::move(entry));
    }
    if (has_rows_with_an_at && !has_addresses) {
        throw header->doubt("the column for each person's own address has none");
    }
    return true;
}

}  // namespace dka::members
