#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/features/importing/csv.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "sources.hpp"

// A table of addresses and keys, as a spreadsheet saves it.
namespace dka::importing {
namespace {

using Column = std::optional<std::size_t>;

struct Layout {
    char separator = ',';
    // Empty if the table has none.
    CsvRow header;
    std::size_t width = 0;
    Column address;
    Column key;
    Column selector;
    Column metadata;
};

bool names_secret(std::string_view cell) {
    return cell.size() < 40 &&
           contains_any(to_lower(cell), std::array{"private", "secret", "password", "api key", "api_key"});
}

std::string heading_in(std::string_view cell) {
    std::string heading = to_lower(cell.substr(0, cell.find('(')));
    std::erase_if(heading, std::not_fn(is_alnum));
    return contains(cell, "@") || names_secret(cell) ? "" : heading;
}

// By the first test that some heading passes.
Result<Column> find_column(const CsvRow& row, std::initializer_list<std::function<bool(std::string_view)>> tests) {
    for (const auto& test : tests) {
        Column found;
        for (std::size_t column = 0; column < row.cells.size(); ++column) {
            if (test(heading_in(row.cells[column])) && std::exchange(found, column)) {
                return fail(
                    "line {}: more than one column could be meant, such as \"{}\"; rename or remove all but one",
                    row.line, row.cells[column]);
            }
        }
        if (found) {
            return found;
        }
    }
    return std::nullopt;
}

std::function<bool(std::string_view)> one_of(std::vector<std::string_view> names) {
    return [names = std::move(names)](std::string_view heading) { return is_among(heading, names); };
}

std::optional<Layout> layout_by_header(const CsvRow& row) {
    // Not a licence key or an access key.
    const auto names_key = [](std::string_view heading) {
        return heading == "key" || is_among(heading, std::array{"ssh", "openpgp", "pgp", "gpg"}) ||
               (heading.ends_with("key") &&
                contains_any(heading, std::array{"pub", "ssh", "pgp", "gpg", "agekey", "pem"}));
    };
    const auto names_mail = [](std::string_view heading) { return contains(heading, "mail"); };
    const auto address =
        find_column(row, {one_of({"emailaddress", "email", "mailaddress", "mail"}), names_mail, one_of({"address"})});
    const auto key = find_column(row, {one_of({"publickey", "pubkey"}), names_key});
    if ((address && !*address) || (key && !*key) || (address && key && *address == *key)) {
        return std::nullopt;
    }
    return Layout{.header = row,
                  .width = row.cells.size(),
                  .address = value_or_throw(address),
                  .key = value_or_throw(key),
                  .selector = value_or_throw(find_column(row, {one_of({"selector"})})),
                  .metadata = value_or_throw(find_column(row, {one_of({"metadata"})}))};
}

std::optional<Address> address_in(std::string_view cell) {
    take_prefix(cell, "mailto:");
    return openpgp::address_in_user_id(cell);
}

// A third column might be a selector, which must not be passed over.
std::optional<Layout> layout_by_content(const CsvRow& row) {
    if (row.cells.size() != 2 || address_in(row.cells[0]).has_value() == address_in(row.cells[1]).has_value()) {
        return std::nullopt;
    }
    const std::size_t address = address_in(row.cells[0]) ? 0 : 1;
    std::string_view key = row.cells[1 - address];
    // A line of allowed_signers may start with two addresses.
    if (key.size() < 40 || address_in(take_until(key, ' '))) {
        return std::nullopt;
    }
    return Layout{.width = 2, .address = address, .key = 1 - address};
}

std::optional<Layout> find_layout(std::string_view text) {
    // What stands under it is not taken, however much it looks like keys.
    const auto is_secrets_heading = [](std::string_view cell) { return names_secret(cell) && !contains(cell, "@"); };
    for (const auto find : {layout_by_header, layout_by_content}) {
        for (const char separator : csv_separators) {
            CsvReader rows(text, separator);
            for (std::size_t count = 0; count < most_rows_before_header; ++count) {
                const auto row = rows.next().value_or(std::nullopt);
                if (!row || (find == layout_by_content && std::ranges::any_of(row->cells, is_secrets_heading))) {
                    break;
                }
                if (auto layout = find(*row)) {
                    layout->separator = separator;
                    return layout;
                }
            }
        }
    }
    return std::nullopt;
}

constexpr std::string_view has_no_key = "it has no key";

// A key that is text stands as it is, and any other in base64.
Result<void> read_key(std::string_view cell, Candidate& candidate) {
    constexpr std::size_t shortest_key = 16;
    const std::string letters = without_spaces(cell);
    // Base64 may be broken into lines, but a sentence is none.
    const bool has_words = cell.find_first_of(" \t\n") < 32;
    const auto decoded = cell.starts_with("age1") || has_words ? std::nullopt : base64_decode(letters);
    if (letters.size() >= 32 && std::ranges::all_of(letters, is_hex_digit)) {
        return fail("its key is in hex, like a fingerprint; give the key's text, or its file in base64");
    }
    if (letters.size() < shortest_key / 3 * 4) {
        return fail("{}", looks_like_a_key(cell) ? "its key is cut short" : has_no_key);
    }
    candidate.bytes = decoded.value_or(std::string(cell) + '\n');
    candidate.kind = decoded ? std::nullopt : std::optional<std::string_view>("");
    return {};
}

Result<Candidate> read_row(const CsvRow& row, const Layout& layout, Candidate candidate) {
    if (row.cells.size() > layout.width) {
        return fail("it has more cells than the table has columns; put a cell with a \"{}\" in quotes",
                    layout.separator);
    }
    const std::string_view cell = row.cell(layout.address);
    if (auto address = address_in(cell)) {
        candidate.address = std::move(*address);
    } else if (!is_utf8(cell)) {
        candidate.address = fail("its address is not UTF-8; save the table as CSV UTF-8");
    } else if (!cell.empty()) {
        candidate.address = fail("it has no address: \"{}\" is not one", cell.substr(0, 100));
    }
    if (const std::string_view name = row.cell(layout.selector); !name.empty()) {
        const auto selector = Selector::parse(name);
        if (!selector) {
            return fail("its selector cannot be used: {}", selector.error());
        }
        candidate.selector = *selector;
    }
    if (!row.cell(layout.metadata).empty()) {
        candidate.metadata = row.cell(layout.metadata);
    }
    return read_key(row.cell(layout.key), candidate).map([&] { return std::move(candidate); });
}

void note_unused_columns(const Layout& layout, Report& report) {
    std::vector<std::string> unused;
    for (std::size_t column = 0; column < layout.header.cells.size(); ++column) {
        if (!is_among(column, std::array{layout.address, layout.key, layout.selector, layout.metadata}) &&
            !layout.header.cells[column].empty()) {
            unused.push_back(layout.header.cells[column]);
        }
    }
    if (!unused.empty()) {
        report.notes.push_back(fmt::format("Columns taken for address and key: {}, {}; not used: {}",
                                           layout.header.cell(layout.address), layout.header.cell(layout.key),
                                           join(unused, ", ")));
    }
}

Result<void> read_rows(TextFile& file, const Layout& layout, Search& search) {
    bool has_keys = false;
    for (std::size_t line = 1;;) {
        const auto next = next_row(file, layout.separator, line);
        if (!next || !*next) {
            return next.map([](const auto& /*end*/) {});
        }
        const CsvRow& row = **next;
        const bool is_title = row.line < layout.header.line || (layout.header.cells.empty() && !has_keys);
        if (row.cells == layout.header.cells ||
            (is_title && !address_in(row.cell(layout.address)) && row.cell(layout.key).size() < 40)) {
            continue;
        }
        const Place place = search.next_place(fmt::format("{}, line {}", name_of(search.source.path), row.line));
        if (auto candidate = read_row(row, layout, {place, fail("it has no address"), "", search.source.selector})) {
            search.offer(std::move(*candidate));
            has_keys = true;
        } else if (candidate.error() == has_no_key) {
            search.skip(place, candidate.error());
        } else {
            search.skip_faulty(place, candidate.error());
        }
    }
}

Layout layout_of(TextFile& file, const Path& path) {
    const std::string_view start = file.window();
    try {
        const auto layout = find_layout(start);
        return layout ? *layout
                      : throw Failure("it has no header row with columns such as email and public_key; {}",
                                      advice_on_file(file.beginning(), Format::csv));
    } catch (const Failure& failure) {
        throw Failure("{}: {}", name_of(path), failure.what());
    }
}

}  // namespace

void search_table(Search& search) {
    const Path& path = search.source.path;
    if (is_folder(path)) {
        throw Failure("{} is a folder; {}", path.string(), advice_on_folder(path, Format::csv));
    }
    search.read(path, TextFile::LineEnds::as_lf, [&](TextFile& file) {
        const Layout layout = layout_of(file, path);
        note_unused_columns(layout, search.report);
        if (const auto read = read_rows(file, layout, search); !read) {
            throw Failure("{}: {}", name_of(path), read.error());
        }
    });
}

}  // namespace dka::importing
