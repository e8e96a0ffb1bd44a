#include "table_layout.hpp"

#include "dka/base/base/text.hpp"
#include "dka/features/importing/headings.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"

namespace dka::importing {
namespace {

using HeadingTest = bool (*)(std::string_view heading);

bool names_secret(std::string_view cell) {
    return cell.size() < 40 &&
           contains_any(to_lower(cell), std::array{"private", "secret", "password", "api key", "api_key"});
}

std::string heading_in(std::string_view cell) {
    return contains(cell, "@") || names_secret(cell) ? "" : as_word(cell);
}

// "Staff e-mail ID" is made of these. A word that is not among them may name anyone, such as a mentor.
bool names_mail_of_the_row(std::string_view heading) {
    std::string rest(heading);
    for (std::string_view words =
             "email mail address adresse work business company corporate official office primary main staff employee "
             "user member contact account login your id";
         !words.empty();) {
        rest = replace_all(rest, take_until(words, ' '), "");
    }
    return rest.empty() && names_mail(heading);
}

// In a list of keys, unlike one of groups, that is the person meant.
bool names_owner(std::string_view heading) {
    take_prefix(heading, "key");
    return take_prefix(heading, "owner") && (heading.empty() || names_own_address(heading));
}

// It is not a licence key or an access key.
bool names_public_key(std::string_view heading) {
    if (const std::size_t end = heading.rfind("key"); end != heading.npos) {
        const std::string_view kind = heading.substr(0, end);
        return (heading.ends_with("key") ||
                is_one_of(heading.substr(end),
                          "keys keydata keytext keyvalue keyblock keyline keycontent keymaterial keyssh keyhere")) &&
               (kind.empty() || kind == "age" ||
                has_one_of(kind, "pub ssh pgp gpg pem authorized signing encryption rsa ed25519"));
    }
    return is_one_of(
        heading,
        "ssh openssh sshpub idrsapub ided25519pub openpgp pgp gpg agerecipient pem certificate cert usercertificate "
        "smime smimecertificate x509certificate schlüssel sshschlüssel öffentlicherschlüssel Öffentlicherschlüssel "
        "cléssh clépublique clavessh clavepública 公開鍵 ssh公開鍵");
}

Failure doubt_about(const CsvRow& row, std::string_view why) {
    return Failure("line {}: {}; the headings are: {}", row.line, why, join(row.cells, ", "));
}

// It goes by the first test that some heading passes, and gives all the columns that pass that one.
std::vector<std::size_t> columns_by(const CsvRow& row, std::initializer_list<HeadingTest> tests) {
    std::vector<std::size_t> columns;
    for (const auto* test = tests.begin(); test != tests.end() && columns.empty(); ++test) {
        for (std::size_t column = 0; column < row.cells.size(); ++column) {
            if ((*test)(heading_in(row.cells[column]))) {
                columns.push_back(column);
            }
        }
    }
    return columns;
}

Column only_one_of(const std::vector<std::size_t>& columns, const CsvRow& row) {
    if (columns.size() > 1) {
        throw doubt_about(
            row, fmt::format("more than one column could be meant, such as \"{}\"; rename or remove all but one",
                             row.cells[columns[1]]));
    }
    return columns.empty() ? Column() : columns.front();
}

std::vector<std::size_t> key_columns_of(const CsvRow& row) {
    return columns_by(
        row, {[](std::string_view heading) { return is_one_of(heading, "publickey pubkey"); }, names_public_key});
}

// A user's name need not be an address, so the rows below must show that it is.
bool has_addresses_under(std::size_t column, CsvReader rows) {
    for (std::size_t count = 0; count < most_rows_before_header; ++count) {
        const auto row = rows.next().value_or(std::nullopt);
        if (!row || address_in(row->cell(column))) {
            return row || count == 0;
        }
    }
    return false;
}

std::optional<Layout> layout_by_header(const CsvRow& row, const CsvReader& rows_below) {
    const auto keys = key_columns_of(row);
    if (keys.empty()) {
        return std::nullopt;
    }
    auto addresses = columns_by(
        row, {[](std::string_view heading) { return is_one_of(heading, "emailaddress email mailaddress mail"); },
              names_own_address, names_principal, names_mail_of_the_row});
    for (const HeadingTest test : {names_user, names_owner}) {
        if (addresses.empty()) {
            addresses = columns_by(row, {test});
            std::erase_if(addresses, [&](std::size_t column) { return !has_addresses_under(column, rows_below); });
        }
    }
    if (addresses.empty()) {
        return std::nullopt;
    }
    return Layout{
        .header = row,
        .width = row.cells.size(),
        .address = only_one_of(addresses, row),
        .key = only_one_of(keys, row),
        .selector = only_one_of(columns_by(row, {[](std::string_view heading) { return heading == "selector"; }}), row),
        .metadata =
            only_one_of(columns_by(row, {[](std::string_view heading) { return heading == "metadata"; }}), row)};
}

// Nothing is taken from under a header with someone else's addresses, however few columns it has.
std::optional<Layout> refuse_header_in_doubt(const CsvRow& row, const CsvReader& rows_below) {
    const auto may_name_an_address = [](std::string_view heading) {
        return names_mail(heading) || names_others_address(heading) || names_user(heading);
    };
    const auto columns = columns_by(row, {may_name_an_address});
    const bool is_header = row.cells.size() > 1 && std::ranges::none_of(row.cells, [](const std::string& cell) {
                               return cell.size() > 60 || contains(cell, "@");
                           });
    const auto is_others = [&](std::size_t column) {
        return names_others_address(heading_in(row.cells[column])) && has_addresses_under(column, rows_below);
    };
    if (is_header && (key_columns_of(row).empty() ? row.cells.size() == 2 && std::ranges::any_of(columns, is_others)
                                                  : !columns.empty())) {
        throw doubt_about(row, "it is not clear which column has each person's own address; name that one email");
    }
    return std::nullopt;
}

// A third column might be a selector, which must not be passed over.
std::optional<Layout> layout_by_content(const CsvRow& row, const CsvReader& /*rows_below*/) {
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

}  // namespace

std::optional<Address> address_in(std::string_view cell) {
    take_prefix(cell, "mailto:");
    return openpgp::address_in_user_id(cell);
}

std::optional<Layout> find_layout(std::string_view text) {
    // What stands under it is not taken, however much it looks like keys.
    const auto is_secrets_heading = [](std::string_view cell) { return names_secret(cell) && !contains(cell, "@"); };
    for (const auto find : {layout_by_header, refuse_header_in_doubt, layout_by_content}) {
        for (const char separator : csv_separators) {
            CsvReader rows(text, separator);
            for (std::size_t count = 0; count < most_rows_before_header; ++count) {
                const auto row = rows.next().value_or(std::nullopt);
                if (!row || (find == layout_by_content && std::ranges::any_of(row->cells, is_secrets_heading))) {
                    break;
                }
                if (auto layout = find(*row, rows)) {
                    layout->separator = separator;
                    return layout;
                }
            }
        }
    }
    return std::nullopt;
}

}  // namespace dka::importing
