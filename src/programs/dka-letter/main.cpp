// dka-letter HOST reads a mail, and prints its text if its author is at that host. dka runs it, so that a lookup does
// not load GMime, and so that no mail is parsed beside the user's password.

#include <iostream>

#include <sys/resource.h>

#include "dka/base/base/files.hpp"
#include "dka/base/base/sanitizer.hpp"
#include "dka/reader/mime/charsets.hpp"
#include "dka/reader/mime/parts.hpp"
#include "dka/reader/mime/sender.hpp"

namespace {

using namespace dka;

// No letter of a DKA comes near it.
constexpr std::size_t largest_letter = 4 * 1024 * 1024;

std::string text_of_letter(std::string_view host) {
    const std::string message = value_or_throw(read_file("/dev/stdin", largest_letter));
    mime::load_charsets();
    std::string_view body = message;
    const message::Headers headers = value_or_throw(message::Headers::take(body));
    if (value_or_throw(mime::author_of(headers)).domain().str() != host) {
        throw Failure("it is someone else's");
    }
    // From here on, iconv can load none of its rarer converters.
    const rlimit no_files{0, 0};
    if (!is_sanitized && ::setrlimit(RLIMIT_NOFILE, &no_files) != 0) {
        throw Failure("cannot give up opening files");
    }
    return value_or_throw(mime::parts_of(headers, body)).at(0).text();
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 2) {
        std::cerr << "dka-letter is started by dka, and is of no use by hand\n";
        return 2;
    }
    std::cout << text_of_letter(argv[1]) << std::flush;
    return std::cout ? 0 : 1;
} catch (const std::exception&) {
    // Most mail in an inbox is no letter, so this is not worth a word.
    return 1;
}
