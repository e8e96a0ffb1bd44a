#pragma once

#include <array>
#include <string_view>

// What our letters are known by, when they are written and when they come back in an answer.
namespace dka::letters {

constexpr std::string_view token_subject = "DKA: Your Verification Token";
constexpr std::string_view stored_subject = "DKA: Register Successful";
constexpr std::string_view deleted_subject = "DKA: Delete Successful";
constexpr std::string_view not_stored_subject = "DKA: Register Failed";
constexpr std::string_view not_deleted_subject = "DKA: Delete Failed";
constexpr std::array subjects{token_subject, stored_subject, deleted_subject, not_stored_subject, not_deleted_subject};

// The line before the token.
constexpr std::string_view token_label = "Your DKA verification token:";

// The first line of a reply that enrols its attached key.
constexpr std::string_view publish_word = "publish";

}  // namespace dka::letters
