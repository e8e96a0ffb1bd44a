#pragma once

#include <string>
#include <vector>

#include "cursor.hpp"

namespace dka::keyfile::der {

constexpr char integer = 0x02;
constexpr char bit_string = 0x03;
constexpr char octet_string = 0x04;
constexpr char object_id = 0x06;
constexpr char sequence = 0x30;

struct Element {
    char tag = 0;
    std::string_view content;
    // With its tag and length.
    std::string_view whole;
};

// Up to the first that is cut short.
std::vector<Element> elements_in(std::string_view bytes);
// One character for each.
std::string tags_of(const std::vector<Element>& elements);
std::string encoded(char tag, std::string_view content);

// RFC 5280 4.1: a serial number, an algorithm, the issuer, the validity, the subject, the key, and perhaps more. Empty
// unless `bytes` start with a certificate.
std::vector<Element> certified_fields(std::string_view bytes);
constexpr std::size_t issuer_field = 2;
constexpr std::size_t subject_field = 4;

// It gives the value of each attribute or extension of this type in a list.
std::vector<std::string_view> values_of(std::string_view type, std::string_view list);
// It gives the members of one extension, among the fields of a certificate.
std::vector<Element> extension_of(std::string_view type, const std::vector<Element>& fields);

}  // namespace dka::keyfile::der
