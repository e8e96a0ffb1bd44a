#pragma once

#include <optional>
#include <string>

#include "dka/base/base/clock.hpp"
#include "dka/features/importing/headings.hpp"

// What directories and spreadsheets call things. A function takes what `as_word` gives, unless it says otherwise.
namespace dka::members {

using importing::as_word;

enum class Heading {
    unknown,
    // The first six are columns of addresses.
    address,
    principal_name,
    // It is taken only where there is nothing better.
    user_name,
    aliases,
    some_address,
    others_address,
    id,
    // It is someone's last day.
    leaving_date,
    // It says whether the account is in use, or the opposite.
    status,
    opposite_status,
    account_control,
    // It says whether this is a person or a group.
    kind,
};

Heading meaning_of(std::string_view heading);

constexpr bool holds_addresses(Heading heading) {
    return heading >= Heading::address && heading <= Heading::others_address;
}

// It is lower for an id that can be trusted more, and nothing for what is no id.
std::optional<std::size_t> rank_of_id(std::string_view name);

// These two give nothing for a word that does not say.
std::optional<bool> as_yes_or_no(std::string_view word);
std::optional<bool> says_in_use(std::string_view status);
// It takes the value of Active Directory's userAccountControl.
bool has_disabling_flag(std::string_view number);

// It takes a cell as it is. It gives nothing for what is no date, or if the answer depends on whether the day or the
// month comes first.
std::optional<bool> is_before_today(std::string_view date, Time now);

// It takes a type of recipient or an object class.
bool names_no_person(std::string_view kind);

}  // namespace dka::members
