#include "dka/features/importing/formats.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/keyring.hpp"
#include "sources.hpp"

namespace dka::importing {
namespace {

std::optional<Format> guess_format(std::string_view bytes) {
    const std::string text =
        with_plain_spaces(decode_text(bytes.substr(0, std::min<std::size_t>(bytes.size(), 4096) / 2 * 2)).value_or(""));
    std::string_view rest = trim_front(text);
    const std::string_view line = take_line(rest);
    // The first byte of a key's packet, in each of its framings.
    if (keyfile::pgp::is_keybox(bytes) || bytes.find_first_of("\x94\x95\x98\x99\x9A\xC5\xC6") == 0 ||
        line.starts_with("-----BEGIN PGP ")) {
        return Format::openpgp;
    }
    if (line.starts_with('{') || line.starts_with('[')) {
        return Format::jsonl;
    }
    if (contains(line, " AAAA") || (line.starts_with('#') && contains(text, " AAAA"))) {
        return contains_any(line, std::array{",ssh-", ";ssh-"}) ? Format::csv : Format::ssh;
    }
    return line.find_first_of(",;\t") != line.npos ? std::optional(Format::csv) : std::nullopt;
}

std::string advice_for(std::optional<Format> guess, Format tried) {
    return guess && guess != tried ? fmt::format("try --format {}", format_names.at(static_cast<std::size_t>(*guess)))
                                   : "--format takes jsonl, openpgp, wkd, ssh or csv";
}

}  // namespace

std::string advice_on_file(std::string_view start, Format tried) {
    if (trim(start).empty()) {
        return "it is empty";
    }
    if (start.starts_with("PK\3\4") || start.starts_with("\xD0\xCF\x11\xE0")) {
        return "if it is a workbook, save it as CSV and give --format csv";
    }
    return advice_for(guess_format(start), tried);
}

std::string advice_on_folder(const Path& folder, Format tried) {
    for (const std::string& name : files_in(folder)) {
        const Path file = name;
        if (file.parent_path().filename() == "hu") {
            return advice_for(Format::wkd, tried);
        }
        if (file.extension() == ".pub" || file.stem() == "pubring") {
            return advice_for(file.extension() == ".pub" ? Format::ssh : Format::openpgp, tried);
        }
    }
    return advice_for(std::nullopt, tried);
}

}  // namespace dka::importing
