#pragma once

#include <array>
#include <string>
#include <string_view>

#include "dka/base/base/phrase.hpp"
#include "dka/base/base/result.hpp"

namespace dka {

enum class Reason {
    token_invalid,
    token_expired,
    payload_not_alone,
    payload_malformed,
    payload_ambiguous,
    key_invalid,
    key_private,
    selector_invalid,
    metadata_invalid,
    key_and_delete,
    dkim_required,
    too_large,
    payload_missing,
    payload_unreadable,
    not_allowed,
};

// The codes of the DKA-Result header, in the order of Reason.
constexpr std::array<std::string_view, 15> reason_codes{
    "token-invalid", "token-expired", "payload-not-alone", "payload-malformed",  "payload-ambiguous",
    "key-invalid",   "key-private",   "selector-invalid",  "metadata-invalid",   "key-and-delete",
    "dkim-required", "too-large",     "payload-missing",   "payload-unreadable", "not-allowed"};

constexpr std::string_view code_of(Reason reason) {
    return reason_codes.at(static_cast<std::size_t>(reason));
}

struct Rejection {
    Reason reason;
    // The cause and the cure. It is mailed to the sender, so it never repeats their text.
    Phrase explanation;
};

template <class T>
using Checked = Result<T, Rejection>;

// scripts/translate collects the texts of these calls.
template <class... Args>
tl::unexpected<Rejection> reject(Reason reason, fmt::format_string<const Args&...> pattern, const Args&... arguments) {
    return tl::unexpected(Rejection{reason, phrase(pattern, arguments...)});
}

inline tl::unexpected<Rejection> reject_with(Reason reason, Phrase explanation) {
    return tl::unexpected(Rejection{reason, std::move(explanation)});
}

}  // namespace dka
