#pragma once

#include <deque>
#include <span>
#include <string>
#include <vector>

#include "dka/base/base/files.hpp"
#include "dka/formats/protocol/address.hpp"

// Who may have keys, by the list that an organisation already keeps.
namespace dka::members {

// One address of someone who is a member.
struct Listed {
    Address address;
    // These two are as the store has them for a member.
    std::string person;
    std::string holder;
    // The others are aliases.
    bool is_main = false;
};

// It gives what stands for the person who has this as their main address.
std::string person_of(const Address& address, LetterCase letter_case);

struct ListOptions {
    // Addresses in any other are left out.
    std::vector<Domain> domains;
    // They are the headings of the columns with a person's addresses. Without any, the reader chooses.
    std::vector<std::string> columns;
    LetterCase letter_case = LetterCase::ignored;
    // An account that has expired by then is disabled.
    Time now;
};

struct List {
    // An address may come more than once.
    std::deque<Listed> addresses;
    // They say how the files were read, and what was left out.
    std::vector<std::string> notes;
};

// Each file is plain addresses, a table or LDIF, and "-" is standard input. Whoever is missing from the list loses
// their keys, so it throws wherever it would have to guess, and for a file without a member in those domains.
List read_lists(std::span<const Path> files, const ListOptions& options);

}  // namespace dka::members
