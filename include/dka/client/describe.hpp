#pragma once

#include "dka/protocol/record.hpp"

namespace dka::client {

// "SHA256:" and the hash of the decoded key in hex, as sha256sum gives it for the key file.
std::string fingerprint_of(const KeyMaterial& key);

// A labelled line, aligned with those of `print_record`.
void print_field(std::string_view label, std::string_view value);

// For people.
void print_record(const Record& record, Time now);

}  // namespace dka::client
