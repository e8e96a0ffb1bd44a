#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/net/fetch/url.hpp"
#include "dka/net/tls/client_tls.hpp"

// Gets and renews certificates by ACME (RFC 8555), with the TLS-ALPN-01 challenge (RFC 8737).
namespace dka::acme {

struct HttpsUrl : net::WebUrl {
    static Result<HttpsUrl> parse(std::string_view text);
};

// What ties a new account to a customer of the authority (RFC 8555 7.3.4).
struct ExternalAccount {
    std::string id;
    std::string mac_key;
};

struct Settings {
    HttpsUrl directory;
    net::Authorities authorities;
    // A mail address, or empty.
    std::string contact;
    std::optional<ExternalAccount> external_account;
    // Each gets a certificate of its own, so that none waits for another.
    std::vector<std::string> names;
};

}  // namespace dka::acme
