#pragma once

#include "commands.hpp"
#include "dka/formats/message/headers.hpp"
#include "inbox.hpp"

namespace dka::cli {

// The user's mail to register@, and its answers from now on. Its calls throw Stop.
class Correspondence {
public:
    struct Letter {
        std::string subject;
        std::string text;
    };

    Correspondence(client::Client& client, Address address, Domain host, const MailOptions& options);

    // Asks for one, and finds it in the inbox or has the user type it.
    std::string get_token();
    void send(std::string subject, const std::string& entity);
    // Stops at a rejection.
    std::vector<Letter> read_letters();
    void wait_until(std::string_view what, const std::function<bool()>& is_done) const;

private:
    void open_accounts();
    bool is_for_us(const message::Headers& headers) const;

    client::Client& client_;
    Address address_;
    const MailOptions& options_;
    Domain host_;
    Address mailbox_;
    std::unique_ptr<delivery::Transport> submission_;
    std::unique_ptr<Inbox> inbox_;
    std::string last_id_;
};

}  // namespace dka::cli
