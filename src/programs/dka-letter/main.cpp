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

// It is empty for mail that is no letter, as most in an inbox is.
std::string text_of_letter(std::string_view host) {
    const std::string message = value_or_throw(InputFile::open("/dev/stdin")).read_all(largest_letter).value_or("");
    mime::load_charsets();
    std::string_view body = message;
    const auto headers = message::Headers::take(body);
    const auto author = headers.and_then(mime::author_of);
    if (!author || author->domain().str() != host) {
        return "";
    }
    // From here on, iconv can load none of its rarer converters. The sanitizers need a pipe of their own, so they are
    // spared.
    const rlimit no_files{0, 0};
    if (!is_sanitized && ::setrlimit(RLIMIT_NOFILE, &no_files) != 0) {
        throw Failure("cannot give up opening files");
    }
    const auto parts = mime::parts_of(*headers, body);
    return parts && !parts->empty() ? parts->front().text() : "";
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 2) {
        std::cerr << "dka-letter is started by dka, and is of no use by hand\n";
        return 2;
    }
    std::cout << text_of_letter(argv[1]) << std::flush;
    return std::cout ? 0 : 1;
} catch (const std::exception& failure) {
    std::cerr << "dka-letter: " << failure.what() << '\n';
    return 1;
}
