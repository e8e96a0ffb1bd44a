#pragma once

#include <array>
#include <string_view>

#include "dka/base/base/text.hpp"

// What our letters are known by, when they are written and when they come back in an answer.
namespace dka::letters {

constexpr std::string_view token_subject = "DKA: Your Verification Token";
constexpr std::string_view stored_subject = "DKA: Register Successful";
constexpr std::string_view deleted_subject = "DKA: Delete Successful";
constexpr std::string_view not_stored_subject = "DKA: Register Failed";
constexpr std::string_view not_deleted_subject = "DKA: Delete Failed";
constexpr std::array<std::string_view, 5> subjects{token_subject, stored_subject, deleted_subject, not_stored_subject,
                                                   not_deleted_subject};

// These answer no request.
constexpr std::string_view removed_subject = "DKA: Your Key Was Removed";
constexpr std::string_view replaced_subject = "DKA: Your Key Was Replaced";
constexpr std::string_view restored_subject = "DKA: Check Your Keys";
constexpr std::string_view reinstated_subject = "DKA: Your Keys Are Back";
constexpr std::string_view expiring_subject = "DKA: Your Key Expires Soon";

// The DKA-Result of a mail that holds a token or a nonce.
constexpr std::string_view token_result = "token";

// The line before the token.
constexpr std::string_view token_label = "Your DKA verification token:";

// A token mail's Message-ID is <ID@RANDOM.token.HOSTNAME>.
constexpr std::string_view token_id_label = "token";

// `dka` writes the Message-ID <dka.DIGITS@DOMAIN>, and an answer has those digits in this field. Two runs at once thus
// tell their tokens apart, even where In-Reply-To is left out.
constexpr std::string_view client_id_prefix = "<dka.";
constexpr std::string_view client_id_field = "DKA-Request";

// Empty unless the Message-ID has that form.
inline std::string_view client_id_in(std::string_view message_id) {
    const std::string_view digits = take_prefix(message_id, client_id_prefix) ? take_until(message_id, '@') : "";
    return std::ranges::all_of(digits, is_hex_digit) ? digits : "";
}

// A reply enrols its attached keys by one of these words: in place of those that are there, or beside them.
constexpr std::string_view publish_word = "publish";
constexpr std::string_view add_word = "add";

// The page's link for asking for a token has this in its subject, followed by the page's language.
constexpr std::string_view language_mark = "lang=";

}  // namespace dka::letters
