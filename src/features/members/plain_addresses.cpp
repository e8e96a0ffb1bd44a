#include "dka/base/base/text.hpp"
#include "dka/features/importing/csv.hpp"
#include "entry.hpp"
#include "vocabulary.hpp"

// A list without headings: an address on each line, perhaps with a name, or all on one line.
namespace dka::members {
namespace {

constexpr std::string_view how_to_say = "give the file a first row of headings, such as Email, Aliases and Status";

bool speaks_of_a_disabled_account(std::string_view line) {
    while (!line.empty()) {
        const std::size_t end = std::min(line.find_first_of(",;\t|("), line.size());
        // The shorter words for "no" may be initials, a country or a number.
        if (const std::string word = as_word(line.substr(0, end)); word.size() > 3 && says_in_use(word) == false) {
            return true;
        }
        line.remove_prefix(std::min(end + 1, line.size()));
    }
    return false;
}

}  // namespace

void read_plain_addresses(const Reading& reading) {
    std::size_t lines_with_addresses = 0;
    std::size_t line_with_several = 0;
    std::size_t number = 0;
    while (const auto text = reading.file.take_line(number)) {
        const std::string line = importing::cleaned_cell(std::string(*text));
        auto addresses = addresses_in(line);
        if (!addresses) {
            throw Failure("line {}: {}", number, addresses.error());
        }
        if (addresses->empty()) {
            // What comes before the first address is a title.
            if (lines_with_addresses > 0 && !line.starts_with('#') && !as_word(line).empty()) {
                reading.offer({.line = number});
            }
            continue;
        }
        if (speaks_of_a_disabled_account(line.substr(0, line.find(" #")))) {
            throw Failure("line {}: it seems to say that an account is not in use; {}", number, how_to_say);
        }
        addresses->erase(std::unique(addresses->begin(), addresses->end()), addresses->end());
        line_with_several = line_with_several == 0 && addresses->size() > 1 ? number : line_with_several;
        if (++lines_with_addresses > 1 && line_with_several > 0) {
            throw Failure("line {}: it has several addresses, and one may be a manager's; put one on each line, or {}",
                          line_with_several, how_to_say);
        }
        for (Address& address : *addresses) {
            reading.offer({.line = number, .addresses = {std::move(address)}});
        }
    }
}

}  // namespace dka::members
