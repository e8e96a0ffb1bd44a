#pragma once

#include <string>
#include <string_view>

// What directories and spreadsheets call a column of addresses.
namespace dka::importing {

// It gives a heading or a value in lower case, without spaces or punctuation. A remark in brackets goes too, unless it
// says that an address is not the person's own.
std::string as_word(std::string_view text);

// A list has a space between its words, and none at either end.
bool is_one_of(std::string_view word, std::string_view list);
bool has_one_of(std::string_view word, std::string_view list);

// These five take what `as_word` gives.
bool names_own_address(std::string_view heading);
// It is Microsoft's name for signing in, which is an address of the same person.
bool names_principal(std::string_view heading);
bool names_user(std::string_view heading);
// It is that of a manager, or one for recovery.
bool names_others_address(std::string_view heading);
// It has to do with mail, but need not say whose.
bool names_mail(std::string_view heading);

}  // namespace dka::importing
