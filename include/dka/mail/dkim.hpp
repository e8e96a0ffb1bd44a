#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "dka/base/keys.hpp"
#include "dka/base/result.hpp"
#include "dka/protocol/domain.hpp"

// RFC 6376 and RFC 8463. Nothing here asks DNS: the caller fetches the keys between the two steps.
namespace dka::mail::dkim {

enum class Outcome {
    // A good signature of the author's own domain covers the whole body.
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

// The DNS names of the keys that `verify` will want. The error is fit for an SMTP reply.
Result<std::vector<std::string>> keys_needed(std::string_view message, const Domain& author);

struct FetchedKey {
    bool has_failed = false;
    std::vector<std::string> txt_records;
};
using FetchedKeys = std::map<std::string, FetchedKey>;

Outcome verify(std::string_view message, const Domain& author, const FetchedKeys& keys);

// Signs our own mail. Any thread may call it.
class Signer {
public:
    static Result<Signer> load(const Domain& domain, std::string selector, std::string_view private_key_pem);

    // The message with its signature in front.
    std::string sign(std::string_view message) const;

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

}  // namespace dka::mail::dkim
