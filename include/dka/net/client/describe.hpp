#pragma once

#include "dka/formats/keyfile/identity.hpp"
#include "dka/formats/protocol/record.hpp"

namespace dka::client {

// A labelled line, aligned with those of `print_record`.
void print_field(std::string_view label, std::string_view value);

// For people.
void print_identity(const keyfile::Identity& identity);
void print_record(const Record& record, const keyfile::Identity& identity, Time now);

}  // namespace dka::client
