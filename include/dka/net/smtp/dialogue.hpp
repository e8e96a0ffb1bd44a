#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dka/net/smtp/data_reader.hpp"
#include "dka/net/smtp/received.hpp"
#include "dka/net/smtp/settings.hpp"

namespace dka::smtp {

// The server's side of RFC 5321, without sockets or policy: bytes in, replies out.
class Dialogue {
public:
    // What the connection is to do once it has sent the replies.
    enum class Next { read, start_tls, deliver, close };

    Dialogue(const Settings& settings, QuotaTracker& memory, const net::IpAddress& client);

    // Takes what it can off `input`, and stops early for anything but Next::read.
    Next feed(std::string_view& input);
    std::string take_replies() { return std::exchange(replies_, {}); }

    // After Next::deliver: hand the message on, then report how that went.
    Received take_message();
    void on_delivered(const Reply& reply);
    // After Next::start_tls.
    void on_tls_started();

    // How much of a message has come, while one is coming.
    std::optional<std::size_t> message_progress() const;

private:
    Next on_line(std::string_view line);
    Next on_message_end();
    Next on_helo(std::string_view argument);
    Next on_ehlo(std::string_view argument);
    Next on_mail(std::string_view argument);
    Next on_rcpt(std::string_view argument);
    Next on_data(std::string_view argument);
    Next on_rset(std::string_view argument);
    Next on_starttls(std::string_view argument);
    Next on_quit(std::string_view argument);
    Next on_noop(std::string_view argument);
    Next on_vrfy(std::string_view argument);
    Next on_help(std::string_view argument);

    std::optional<Reply> check_mail_parameters(std::string_view parameters, std::string_view sender) const;
    std::optional<std::string> local_mailbox(std::string_view recipient) const;
    // These two report the limit as well.
    Reply too_large(std::string_view sender) const;
    Reply too_many(std::string_view what) const;
    Next say(const Reply& reply);
    Next refuse(const Reply& reply);
    Next hang_up(const Reply& reply);
    void reset_transaction();

    const Settings& settings_;
    QuotaTracker& memory_;
    net::IpAddress client_;
    ClientId client_id_;
    std::string replies_;
    bool is_greeted_ = false;
    bool uses_tls_ = false;
    bool is_skipping_line_ = false;
    std::optional<Received> transaction_;
    std::optional<DataReader> data_;
    std::size_t recipients_ = 0;
    std::size_t errors_ = 0;
    std::size_t commands_since_message_ = 0;
};

}  // namespace dka::smtp
