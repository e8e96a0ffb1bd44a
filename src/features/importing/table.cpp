#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/ssh_line.hpp"
#include "sources.hpp"
#include "table_layout.hpp"

// A table of addresses and keys, as a spreadsheet saves it.
namespace dka::importing {
namespace {

constexpr std::string_view has_no_key = "it has no key";

// A key that is text stands as it is, and any other in base64.
Result<void> read_key(std::string_view cell, Candidate& candidate) {
    constexpr std::size_t shortest_key = 16;
    constexpr std::size_t longest_bare_key = 44;
    const std::string letters = without_spaces(cell);
    // Base64 may be broken into lines, but a sentence is none.
    const bool has_words = cell.find_first_of(" \t\n") < 32;
    const bool is_text = has_words || cell.starts_with("age1") || !keyfile::ssh_type_in(letters).empty();
    const auto decoded = is_text ? std::nullopt : base64_decode(letters);
    if (letters.size() >= 32 && std::ranges::all_of(letters, is_hex_digit)) {
        return fail("its key is in hex, like a fingerprint; give the key's text, or its file in base64");
    }
    if (letters.size() < shortest_key / 3 * 4) {
        return fail("{}", looks_like_a_key(cell) ? "its key is cut short" : has_no_key);
    }
    candidate.bytes = decoded.value_or(std::string(cell) + '\n');
    candidate.as_written = decoded && letters.size() <= longest_bare_key ? letters : "";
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
