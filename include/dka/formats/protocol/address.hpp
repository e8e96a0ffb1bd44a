#pragma once

#include <string>
#include <string_view>

#include "dka/formats/protocol/domain.hpp"

namespace dka {

// Whether `Bob@` and `bob@` are one person. Only ASCII letters have a case here.
enum class LetterCase { ignored, significant };

// An RFC 5321 mailbox (RFC 6531 for UTF-8), normalised as §6.5.1 asks: the local part is kept byte for byte.
class Address {
public:
    static Result<Address> parse(std::string_view text);

    const std::string& str() const { return text_; }
    std::string_view local_part() const { return std::string_view(text_).substr(0, text_.rfind('@')); }
    const Domain& domain() const { return domain_; }

    // Whether a mail server might read the local part as a further address and pass the mail on.
    bool is_routed() const;
    // Without case and quoting, which nearly all servers ignore.
    std::string caseless() const;
    // Without case, quoting and +tag, which most servers ignore. For counting mail, never for naming a record.
    std::string folded() const;
    // It is the same with the case kept.
    std::string untagged() const;
    // It is one of those two, and the same for all the spellings that are one person's mailbox.
    std::string mailbox(LetterCase letter_case) const {
        return letter_case == LetterCase::ignored ? folded() : untagged();
    }
    Address in_lower_case() const;

    bool operator==(const Address& other) const { return text_ == other.text_; }

private:
    Address(std::string_view local, Domain domain);

    Domain domain_;
    std::string text_;
};

}  // namespace dka
