#pragma once

#include <array>
#include <atomic>
#include <optional>
#include <string>

#include <curl/curl.h>

#include "dka/base/base/files.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/net/dns/resolver.hpp"
#include "dka/net/tls/client_tls.hpp"

namespace dka::net {

// One libcurl transfer, with TLS 1.2 or later, and with no proxy whatever the environment says.
class Transfer {
public:
    explicit Transfer(const std::string& url);
    Transfer(const Transfer&) = delete;
    // Says goodbye on a connection that is still open, without waiting for the answer.
    ~Transfer();

    template <class Value>
    void set(CURLoption option, Value value) {
        if (const CURLcode code = curl_easy_setopt(handle_.get(), option, value); code != CURLE_OK) {
            throw Failure("libcurl refuses option {}: {}", static_cast<int>(option), curl_easy_strerror(code));
        }
    }

    // For an option that takes a list.
    void set_list(CURLoption option, std::initializer_list<std::string> values);
    // The URL's host is still the one whose certificate is wanted.
    void connect_to(const Endpoint& endpoint);
    // In place of the system's resolver.
    Result<void> resolve_with(Resolver& resolver, const std::string& host, std::uint16_t port);
    // In place of the system's authorities, unless it is empty.
    void trust(const Path& ca_file);
    void trust(const Authorities& authorities);
    // For IMAP. Unless it must be verified, TLS is used only if it is offered, and with any certificate.
    void secure_with_starttls(bool must_be_verified, const Authorities& authorities);
    // Once this is set, the transfer fails within a second or so.
    void abandon_when(const std::atomic<bool>* is_abandoned);
    // Collects what the server sends, and fails the transfer past `limit` bytes.
    void receive_into(std::string& body, std::size_t limit);

    CURLcode perform();
    template <class Value>
    Value info(CURLINFO what) const {
        Value value{};
        curl_easy_getinfo(handle_.get(), what, &value);
        return value;
    }
    long response_code() const { return info<long>(CURLINFO_RESPONSE_CODE); }
    // Of the answer; empty if it has none.
    std::string header(const char* name) const;
    // After a failed `perform`.
    std::string error() const;

private:
    std::array<char, CURL_ERROR_SIZE> error_{};
    std::vector<Owned<curl_slist, curl_slist_free_all>> lists_;
    std::string discarded_;
    std::string* body_ = nullptr;
    std::size_t body_limit_ = 0;
    bool was_too_large_ = false;
    CURLcode code_ = CURLE_OK;
    Owned<CURL, curl_easy_cleanup> handle_;
};

}  // namespace dka::net
