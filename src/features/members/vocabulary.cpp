#include "vocabulary.hpp"

#include <array>
#include <set>

#include "dka/base/base/text.hpp"

namespace dka::members {
namespace {

using importing::has_one_of;
using importing::is_one_of;

constexpr std::array<std::pair<Heading, std::string_view>, 6> known_headings{{
    {Heading::aliases, "proxyaddresses emailaddresses"},
    {Heading::leaving_date,
     "leavingdate dateofleaving terminationdate exitdate enddate employmentenddate contractenddate lastday "
     "lastworkingday employeeleavedatetime austritt austrittsdatum"},
    {Heading::status,
     "status accountstatus userstatus employmentstatus employeestatus signinstatus enabled isenabled accountenabled "
     "active isactive signinallowed aktiv actif activo statut"},
    {Heading::opposite_status,
     "disabled isdisabled accountdisabled inactive deactivated suspended issuspended archived blocked blockcredential "
     "signinblocked deleted isdeleted deleteddatetime softdeletiontimestamp terminated"},
    {Heading::account_control, "useraccountcontrol"},
    {Heading::kind,
     "type kind usertype membertype accounttype objecttype objectclass recipienttype recipienttypedetails mailboxtype"},
}};

}  // namespace

Heading meaning_of(std::string_view heading) {
    if (importing::names_own_address(heading)) {
        return Heading::address;
    }
    if (importing::names_principal(heading)) {
        return Heading::principal_name;
    }
    if (importing::names_user(heading)) {
        return Heading::user_name;
    }
    for (const auto& [meaning, names] : known_headings) {
        if (is_one_of(heading, names)) {
            return meaning;
        }
    }
    if (rank_of_id(heading)) {
        return Heading::id;
    }
    if (importing::names_others_address(heading)) {
        return Heading::others_address;
    }
    if (contains(heading, "alias")) {
        return Heading::aliases;
    }
    return importing::names_mail(heading) ? Heading::some_address : Heading::unknown;
}

std::optional<std::size_t> rank_of_id(std::string_view name) {
    std::string_view names =
        "entryuuid objectguid nsuniqueid ipauniqueid objectid externaldirectoryobjectid guid uuid id employeenumber "
        "employeeid employeeno staffnumber staffid personnelnumber personalnummer";
    for (std::size_t rank = 0; !names.empty(); ++rank) {
        if (take_until(names, ' ') == name) {
            return rank;
        }
    }
    return std::nullopt;
}

std::optional<bool> as_yes_or_no(std::string_view word) {
    if (is_one_of(word, "true yes y 1 wahr ja vrai oui verdadero sí si")) {
        return true;
    }
    return is_one_of(word, "false no n 0 falsch nein faux non falso") ? std::optional(false) : std::nullopt;
}

// An account that is locked after wrong passwords is still its owner's, and anyone could cause that.
std::optional<bool> says_in_use(std::string_view status) {
    if (is_one_of(status,
                  "active activated enabled allowed current employed fulltime parttime contractor leave onleave "
                  "parentalleave pending invited staged provisioned onboarding lockedout lockout passwordexpired "
                  "aktiv actif activo")) {
        return true;
    }
    if (is_one_of(status,
                  "inactive disabled deactivated deprovisioned suspended archived blocked closed deleted terminated "
                  "left leaver former resigned retired offboarded inaktiv deaktiviert inactif inactivo")) {
        return false;
    }
    return as_yes_or_no(status);
}

bool has_disabling_flag(std::string_view number) {
    constexpr std::uint64_t account_disable = 0x2;
    return (parse_number(number).value_or(0) & account_disable) != 0;
}

std::optional<bool> is_before_today(std::string_view date, Time now) {
    using namespace std::chrono;
    constexpr std::uint64_t last_year = 9999;
    constexpr std::uint64_t last_day = 31;
    std::string text(date.substr(0, date.find_first_of("T ")));
    std::ranges::replace_if(text, [](char c) { return c == '.' || c == '/'; }, '-');
    std::string_view rest = text;
    std::array parts{take_until(rest, '-'), take_until(rest, '-'), rest};
    const bool has_year_first = parts[0].size() == 4;
    if (!has_year_first) {
        std::ranges::reverse(parts);
    }
    const std::uint64_t in_year = parse_number(parts[0]).value_or(UINT64_MAX);
    const std::uint64_t one = parse_number(parts[1]).value_or(0);
    const std::uint64_t other = parse_number(parts[2]).value_or(0);
    if (parts[0].size() != 4 || in_year > last_year || std::max(one, other) > last_day) {
        return std::nullopt;
    }
    std::set<bool> answers;
    const auto consider = [&](std::uint64_t in_month, std::uint64_t on_day) {
        const year_month_day read =
            year(static_cast<int>(in_year)) / static_cast<int>(in_month) / static_cast<int>(on_day);
        if (read.ok()) {
            answers.insert(sys_days(read) < floor<days>(now));
        }
    };
    consider(one, other);
    if (!has_year_first) {
        consider(other, one);
    }
    return answers.size() == 1 ? std::optional(*answers.begin()) : std::nullopt;
}

bool names_no_person(std::string_view kind) {
    return has_one_of(kind, "group distribution mailinglist sharedmailbox") ||
           is_one_of(kind,
                     "list shared room roommailbox equipment equipmentmailbox guest guestmailuser contact mailcontact "
                     "computer nismailalias");
}

}  // namespace dka::members
