#pragma once

#include <functional>

#include "dka/features/importing/text_file.hpp"
#include "dka/features/members/lists.hpp"

namespace dka::members {

// What a row of a table, or an entry of a directory, says of someone.
struct Entry {
    enum class Kind { person, disabled, no_person };

    std::size_t line = 0;
    // The first is their main one.
    std::vector<Address> addresses;
    Kind kind = Kind::person;
    std::string holder;
    // Of several ids, the one with the lowest rank counts.
    std::size_t holder_rank = SIZE_MAX;

    bool has(const Address& address) const;
    // It adds those that are new.
    void add(const std::vector<Address>& more);
    // `name` is a heading or an attribute, as `as_word` gives it. It passes over what is no stable id.
    void consider_id(std::string_view name, std::string_view value);
};

// One file on its way in. Its readers throw Failure, with the line but without the file's name.
struct Reading {
    importing::TextFile& file;
    const ListOptions& options;
    std::function<void(Entry)> offer;
    std::vector<std::string>& notes;
};

bool looks_like_ldif(std::string_view start);
void read_ldif(const Reading& reading);
// It returns false, and has read nothing, unless the file has a row of headings.
bool read_table(const Reading& reading);
void read_plain_addresses(const Reading& reading);

// It takes a value with any number of addresses, also with names or as Exchange lists them. Whatever else has an @ is
// an error, since its owner would otherwise count as gone.
Result<std::vector<Address>> addresses_in(std::string_view value);

}  // namespace dka::members
