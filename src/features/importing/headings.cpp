#include "dka/features/importing/headings.hpp"

#include "dka/base/base/text.hpp"

namespace dka::importing {
namespace {

constexpr std::string_view words_for_others =
    "manager supervisor boss reportsto sponsor owner approver assistant delegate recovery alternat secondary personal "
    "privat home other forward external emergency backup group team vorgesetzt";

std::string letters_of(std::string_view text) {
    std::string word = to_lower(text);
    std::erase_if(word, [](char c) { return is_ascii(c) && !is_alnum(c); });
    return word;
}

}  // namespace

std::string as_word(std::string_view text) {
    const std::size_t remark = std::min(text.find_first_of("(["), text.size());
    const std::string word = letters_of(text.substr(0, remark));
    return names_mail(word) && has_one_of(letters_of(text.substr(remark)), words_for_others) ? letters_of(text) : word;
}

bool is_one_of(std::string_view word, std::string_view list) {
    while (!list.empty()) {
        if (take_until(list, ' ') == word) {
            return true;
        }
    }
    return false;
}

bool has_one_of(std::string_view word, std::string_view list) {
    while (!list.empty()) {
        if (contains(word, take_until(list, ' '))) {
            return true;
        }
    }
    return false;
}

bool names_own_address(std::string_view heading) {
    return is_one_of(
        heading,
        "email mail emailaddress mailaddress primaryemail primaryemailaddress primarysmtpaddress workemail "
        "workemailaddress businessemail companyemail useremail memberemail employeeemail emailadresse "
        "mailadresse adresseemail adressemail courriel correo correoelectrónico メール メールアドレス");
}

bool names_principal(std::string_view heading) {
    return is_one_of(heading, "userprincipalname upn");
}

bool names_user(std::string_view heading) {
    return is_one_of(heading, "username user login address");
}

bool names_others_address(std::string_view heading) {
    return heading.starts_with("new") || has_one_of(heading, words_for_others);
}

bool names_mail(std::string_view heading) {
    return has_one_of(heading, "mail smtp courriel correo メール");
}

}  // namespace dka::importing
