#pragma once

#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/formats/message/dkim_forms.hpp"
#include "dkim_key.hpp"

namespace dka::jobs {

constexpr std::string_view signature_field = "DKIM-Signature";

// A DKIM-Signature field that has passed the checks of RFC 6376 6.1.1.
struct DkimSignature {
    // Where its key is in DNS.
    std::string key_name;
    KeyType key_type = KeyType::rsa;
    bool speaks_for_a_subdomain = false;
    message::dkim::Canon header_canon = message::dkim::Canon::simple;
    message::dkim::Canon body_canon = message::dkim::Canon::simple;
    // In lower case.
    std::vector<std::string> signed_fields;
    std::optional<std::uint64_t> signed_length;
    std::string body_hash;
    std::string value;
    // As it was signed: without `value`.
    std::string bare_field;

    // `field` is all of it, from its name on.
    static Result<DkimSignature, message::dkim::Finding> parse(std::string_view field, Time now);
};

}  // namespace dka::jobs
