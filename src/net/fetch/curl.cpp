#include "dka/net/fetch/curl.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/version.hpp"

namespace dka::net {

Transfer::Transfer(const std::string& url) {
    static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
    handle_.reset(started == CURLE_OK ? curl_easy_init() : nullptr);
    if (!handle_) {
        throw Failure("libcurl cannot start");
    }
    set(CURLOPT_URL, url.c_str());
    set(CURLOPT_ERRORBUFFER, error_.data());
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_PROXY, "");
    // Web firewalls refuse a request without one, and RFC 8555 6.1 wants the library named too.
    set(CURLOPT_USERAGENT, fmt::format("dkad/{} libcurl/{}", version(), LIBCURL_VERSION).c_str());
    set(CURLOPT_SSLVERSION, static_cast<long>(CURL_SSLVERSION_TLSv1_2));
    receive_into(discarded_, 64 * 1024);
}

Transfer::~Transfer() {
    // libcurl would wait two minutes for a silent server to answer LOGOUT.
    curl_socket_t socket = CURL_SOCKET_BAD;
    if (curl_easy_getinfo(handle_.get(), CURLINFO_ACTIVESOCKET, &socket) == CURLE_OK && socket != CURL_SOCKET_BAD) {
        ::shutdown(socket, SHUT_RD);
    }
}

void Transfer::set_list(CURLoption option, std::initializer_list<std::string> values) {
    curl_slist* list = nullptr;
    for (const std::string& value : values) {
        list = curl_slist_append(list, value.c_str());
    }
    set(option, lists_.emplace_back(list).get());
}

void Transfer::connect_to(const Endpoint& endpoint) {
    set_list(CURLOPT_CONNECT_TO, {"::" + to_string(endpoint)});
}

void Transfer::trust(const Path& ca_file) {
    if (!ca_file.empty()) {
        set(CURLOPT_CAINFO, ca_file.c_str());
        set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
    }
}

void Transfer::trust(const Authorities& authorities) {
    if (std::string pem = authorities.pem(); !pem.empty()) {
        curl_blob blob{pem.data(), pem.size(), CURL_BLOB_COPY};
        set(CURLOPT_CAINFO_BLOB, &blob);
        set(CURLOPT_CAINFO, static_cast<const char*>(nullptr));
        set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
    }
}

void Transfer::secure_with_starttls(bool must_be_verified, const Authorities& authorities) {
    set(CURLOPT_USE_SSL, static_cast<long>(must_be_verified ? CURLUSESSL_ALL : CURLUSESSL_TRY));
    set(CURLOPT_SSL_VERIFYPEER, must_be_verified ? 1L : 0L);
    set(CURLOPT_SSL_VERIFYHOST, must_be_verified ? 2L : 0L);
    trust(authorities);
}

void Transfer::abandon_when(const std::atomic<bool>* is_abandoned) {
    set(CURLOPT_NOPROGRESS, is_abandoned == nullptr ? 1L : 0L);
    set(CURLOPT_XFERINFODATA, is_abandoned);
    set(
        CURLOPT_XFERINFOFUNCTION, +[](void* flag, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
            return *static_cast<const std::atomic<bool>*>(flag) ? 1 : 0;
        });
}

void Transfer::receive_into(std::string& body, std::size_t limit) {
    body_ = &body;
    body_limit_ = limit;
    set(CURLOPT_WRITEDATA, this);
    set(
        CURLOPT_WRITEFUNCTION, +[](char* bytes, std::size_t, std::size_t size, void* context) -> std::size_t {
            auto& self = *static_cast<Transfer*>(context);
            self.was_too_large_ = self.body_->size() + size > self.body_limit_;
            if (self.was_too_large_) {
                return 0;
            }
            self.body_->append(bytes, size);
            return size;
        });
}

CURLcode Transfer::perform() {
    was_too_large_ = false;
    return code_ = curl_easy_perform(handle_.get());
}

Result<void> Transfer::resolve_with(Resolver& resolver, const std::string& host, std::uint16_t port) {
    const auto addresses = resolver.addresses_of(host);
    if (!addresses || addresses->empty()) {
        return fail("{}", addresses ? host + " has no address in DNS" : addresses.error());
    }
    std::vector<std::string> written;
    std::ranges::transform(*addresses, std::back_inserter(written), in_url);
    set_list(CURLOPT_RESOLVE, {fmt::format("{}:{}:{}", host, port, join(written, ","))});
    return {};
}

std::string Transfer::header(const char* name) const {
    curl_header* found = nullptr;
    return curl_easy_header(handle_.get(), name, 0, CURLH_HEADER, -1, &found) == CURLHE_OK ? found->value : "";
}

std::string Transfer::error() const {
    if (was_too_large_) {
        return fmt::format("the answer is larger than {}", describe_size(body_limit_));
    }
    return std::string(trim(error_[0] != '\0' ? error_.data() : curl_easy_strerror(code_)));
}

}  // namespace dka::net
