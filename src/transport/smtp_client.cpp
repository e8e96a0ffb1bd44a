#include "smtp_client.hpp"

#include "dka/base/text.hpp"
#include "dka/base/unicode.hpp"
#include "dka/net/curl.hpp"

namespace dka::transport {
namespace {

constexpr std::size_t most_addresses = 4;

std::string url_of(const SmtpServer& server) {
    return server.relay.url.str("smtp") + '/' + server.greeting_name;
}

class Conversation {
public:
    Conversation(net::Transfer& transfer, const SmtpServer& server, const Parcel* parcel, bool may_use_tls)
        : server_(server), parcel_(parcel), transfer_(transfer) {
        transfer_.start_over(url_of(server));
        const Relay& relay = server.relay;
        if (server.address) {
            transfer_.connect_to({*server.address, relay.url.port});
        }
        if (may_use_tls) {
            transfer_.secure_with_starttls(server.needs_verified_tls, relay.ca_file);
        }
        if (!relay.username.empty()) {
            transfer_.set(CURLOPT_USERNAME, relay.username.c_str());
            transfer_.set(CURLOPT_PASSWORD, relay.password.c_str());
        }
        transfer_.set(CURLOPT_CONNECTTIMEOUT, parcel != nullptr ? 60L : 10L);
        transfer_.set(CURLOPT_TIMEOUT, parcel != nullptr ? 300L : 15L);
        transfer_.set(CURLOPT_FORBID_REUSE, server.open_connections == nullptr ? 1L : 0L);
        listen();
        if (parcel != nullptr) {
            offer(*parcel);
        } else {
            transfer_.set(CURLOPT_CUSTOMREQUEST, "NOOP");
        }
    }

    Delivery run() {
        code_ = transfer_.perform();
        const std::string& success = parcel_ != nullptr ? last_reply_ : greeting_;
        const std::string words = code_ == CURLE_OK ? success : (is_refusal() ? last_reply_ : transfer_.error());
        std::string detail = fmt::format("{}: {}", server_.relay.url.host, words);
        if (code_ == CURLE_OK) {
            return Sent{std::move(detail)};
        }
        // A refusal of the greeting or the login is about us, not the mail, and the operator can mend it.
        const bool is_about_the_mail = (code_ == CURLE_SEND_ERROR || has_sent_data_) && !last_reply_.starts_with("530");
        if (last_reply_.starts_with('5') && is_about_the_mail) {
            return Refused{std::move(detail)};
        }
        return RetryLater{std::move(detail)};
    }

    // The connection may be kept, and libcurl must then not call back here.
    void leave() { transfer_.start_over(url_of(server_)); }

    bool has_sent_data() const { return has_sent_data_; }
    bool failed_in_handshake() const { return code_ == CURLE_SSL_CONNECT_ERROR; }

private:
    bool is_refusal() const { return last_reply_.starts_with('4') || last_reply_.starts_with('5'); }

    void listen() {
        transfer_.set(CURLOPT_HEADERDATA, this);
        transfer_.set(
            CURLOPT_HEADERFUNCTION, +[](char* bytes, std::size_t, std::size_t size, void* context) {
                // 221 answers QUIT.
                if (const std::string_view line = trim({bytes, size}); !line.starts_with("221")) {
                    auto& self = *static_cast<Conversation*>(context);
                    self.last_reply_ = printable_ascii(line, 300);
                    self.greeting_ = self.greeting_.empty() ? self.last_reply_ : self.greeting_;
                }
                return size;
            });
    }

    void offer(const Parcel& parcel) {
        unsent_ = parcel.message;
        if (!parcel.sender.empty()) {
            transfer_.set(CURLOPT_MAIL_FROM, fmt::format("<{}>", parcel.sender).c_str());
        }
        transfer_.set_list(CURLOPT_MAIL_RCPT, {fmt::format("<{}>", parcel.recipient.str())});
        transfer_.set(CURLOPT_UPLOAD, 1L);
        transfer_.set(CURLOPT_INFILESIZE_LARGE, static_cast<curl_off_t>(unsent_.size()));
        transfer_.set(CURLOPT_READDATA, this);
        transfer_.set(
            CURLOPT_READFUNCTION, +[](char* buffer, std::size_t size, std::size_t count, void* context) {
                auto& self = *static_cast<Conversation*>(context);
                const std::size_t copied = self.unsent_.copy(buffer, size * count);
                self.unsent_.remove_prefix(copied);
                self.has_sent_data_ = true;
                return copied;
            });
        transfer_.set(CURLOPT_NOPROGRESS, 0L);
        transfer_.set(CURLOPT_XFERINFODATA, this);
        transfer_.set(
            CURLOPT_XFERINFOFUNCTION, +[](void* context, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
                const std::atomic<bool>* abandon = static_cast<Conversation*>(context)->parcel_->abandon;
                return abandon != nullptr && *abandon ? 1 : 0;
            });
    }

    const SmtpServer& server_;
    const Parcel* parcel_;
    std::string_view unsent_;
    std::string greeting_;
    std::string last_reply_;
    bool has_sent_data_ = false;
    CURLcode code_ = CURLE_OK;
    net::Transfer& transfer_;
};

}  // namespace

Delivery talk_to(const SmtpServer& server, const Parcel* parcel) {
    if (parcel != nullptr && parcel->abandon != nullptr && *parcel->abandon) {
        return RetryLater{"dkad is stopping"};
    }
    auto transfer = server.open_connections != nullptr && parcel != nullptr ? server.open_connections->take() : nullptr;
    bool is_reused = transfer != nullptr;
    for (bool may_use_tls = true;; is_reused = false) {
        transfer = is_reused ? std::move(transfer) : std::make_unique<net::Transfer>(url_of(server));
        Conversation conversation(*transfer, server, parcel, may_use_tls);
        Delivery delivery = conversation.run();
        conversation.leave();
        if (std::holds_alternative<Sent>(delivery) && server.open_connections != nullptr) {
            server.open_connections->keep(std::move(transfer));
        }
        // A server may limit the mails of one connection.
        const bool was_worn_out =
            is_reused && std::holds_alternative<RetryLater>(delivery) && !conversation.has_sent_data();
        const bool needs_plain_text = conversation.failed_in_handshake() && !server.needs_verified_tls &&
                                      !server.relay.url.starts_with_tls && std::exchange(may_use_tls, false);
        if (!was_worn_out && !needs_plain_text) {
            return delivery;
        }
    }
}

std::unique_ptr<net::Transfer> OpenConnections::take() {
    const std::lock_guard lock(mutex_);
    if (open_.empty()) {
        return nullptr;
    }
    auto transfer = std::move(open_.back());
    open_.pop_back();
    return transfer;
}

void OpenConnections::keep(std::unique_ptr<net::Transfer> transfer) {
    const std::lock_guard lock(mutex_);
    open_.push_back(std::move(transfer));
}

Delivery talk_to_any_address(SmtpServer server, const std::vector<net::IpAddress>& addresses, const Parcel* parcel) {
    Delivery delivery = RetryLater{fmt::format("{} has no address in DNS", server.relay.url.host)};
    for (std::size_t index = 0; index < std::min(addresses.size(), most_addresses); ++index) {
        server.address = addresses[index];
        Delivery attempt = talk_to(server, parcel);
        if (!std::holds_alternative<RetryLater>(attempt)) {
            return attempt;
        }
        // The first address says most: later ones tend to be IPv6 without a route.
        if (index == 0) {
            delivery = std::move(attempt);
        }
    }
    return delivery;
}

}  // namespace dka::transport
