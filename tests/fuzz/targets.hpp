#pragma once

#include <cstdlib>
#include <map>
#include <source_location>
#include <string_view>

#include <fmt/format.h>

namespace dka::fuzz {

using Target = void (*)(std::string_view input);

// By the name of their folder in the corpus.
const std::map<std::string_view, Target>& targets();

void mail_to_decision(std::string_view input);
void payload_search(std::string_view input);
void dkim_signatures(std::string_view input);
void gmime_inputs(std::string_view input);
void key_files(std::string_view input);
void openpgp_data(std::string_view input);
void reader_answers(std::string_view input);
void signed_notes(std::string_view input);
void log_proofs(std::string_view input);
void log_tiles(std::string_view input);

inline void require(bool holds, std::source_location where = std::source_location::current()) {
    if (!holds) {
        fmt::print(stderr, "{}:{}: a property does not hold\n", where.file_name(), where.line());
        std::abort();
    }
}

}  // namespace dka::fuzz
