#pragma once

#include "dka/formats/keyfile/identity.hpp"
#include "dka/formats/protocol/record.hpp"

namespace dka::client {

// A labelled line, aligned with those of `print_record`.
void print_field(std::string_view label, std::string_view value);

// For people.
void print_identity(const keyfile::Identity& identity);
void print_record(const Record& record, const keyfile::Identity& identity, Time now);

// It gives a key's kind, fingerprint and comment on one line.
std::string summary_of(const keyfile::KnownKey& key);
// It gives a line for each key that comes, goes or stays.
std::vector<std::string> lines_about(const keyfile::Comparison& comparison);

}  // namespace dka::client
