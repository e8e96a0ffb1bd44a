#pragma once

#include <array>
#include <optional>
#include <string>

#include "dka/base/base/keys.hpp"
#include "dka/base/base/result.hpp"
#include "dka/formats/protocol/domain.hpp"

// RFC 6376 and RFC 8463. Others' signatures are verified in the reader.
namespace dka::message::dkim {

enum class Outcome {
    // A good signature of the author's own domain covers the whole request, and says that it is for us.
    pass,
    none,
    other_domain,
    fail,
    // A key that might have made it pass could not be fetched.
    temporary_failure,
};

constexpr std::array<std::string_view, 5> outcome_names{"pass", "none", "other-domain", "fail", "temporary-failure"};

constexpr std::string_view name_of(Outcome outcome) {
    return outcome_names.at(static_cast<std::size_t>(outcome));
}

// How far a signature got, in that order. Of several signatures, the one that got furthest is reported.
enum class Finding {
    malformed,
    no_key,
    revoked_key,
    unusable_key,
    expired,
    weak,
    test_key,
    partial,
    body_changed,
    mismatch,
    // The header has a lone CR, so the signer may have read other fields than we do.
    lone_cr,
    // It covers no To or Cc that names one of our addresses.
    not_to_us,
    // It leaves out a Subject that the request may draw on.
    subject_unsigned,
    // It leaves out a Content-Type that hides some of the body.
    type_unsigned,
    // libopendkim does not pass it, or reads another author.
    disputed,
    pass
};

constexpr std::string_view name_of(Finding finding) {
    constexpr std::array<std::string_view, 16> names{"malformed",        "no-key",        "revoked-key", "unusable-key",
                                                     "expired",          "weak",          "test-key",    "partial",
                                                     "body-changed",     "mismatch",      "lone-cr",     "not-to-us",
                                                     "subject-unsigned", "type-unsigned", "disputed",    "pass"};
    return names.at(static_cast<std::size_t>(finding));
}

// Where a selector's key is in DNS; nothing for a selector that cannot be in a name.
std::optional<std::string> key_name(std::string_view selector, const Domain& domain);

enum class Route { direct, relayed };

// Signs our own mail. Any thread may call it.
class Signer {
public:
    static Result<Signer> load(const Domain& domain, std::string selector, std::string_view private_key_pem);

    // The message with its signature in front.
    std::string sign(std::string_view message, Route route = Route::direct) const;

    // The TXT record to publish, and where.
    std::string record_name() const;
    const std::string& record_text() const { return record_text_; }

private:
    std::string domain_;
    std::string selector_;
    std::shared_ptr<const crypto::Key> key_;
    std::string record_text_;
};

// The value of a tag in a signature or key record, without white space.
std::optional<std::string> tag_of(std::string_view tags, std::string_view name);

}  // namespace dka::message::dkim
