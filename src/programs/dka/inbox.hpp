#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "dka/core/delivery/transport.hpp"

namespace dka::cli {

// Where the user's mail arrives. Nothing in it is moved or deleted.
class Inbox {
public:
    virtual ~Inbox() = default;

    // Passes over what is there now.
    void catch_up();
    // The messages that have come since the last call.
    std::vector<std::string> news();

protected:
    // Each has an id that never changes, and a place from which to read it.
    struct Entry {
        std::string id;
        std::string place;
    };
    virtual std::vector<Entry> list() = 0;
    virtual std::optional<std::string> read(const Entry& entry) = 0;

    // Any letter of a DKA is far smaller.
    static constexpr std::size_t largest_letter = 256 * 1024;

private:
    std::set<std::string> seen_;
};

std::unique_ptr<Inbox> maildir_inbox(Path folder);

struct ImapAccount {
    delivery::Relay server;
    std::string mailbox;
    net::Authorities authorities;

    // imaps://host[:port][/mailbox], or imap:// with STARTTLS.
    static Result<ImapAccount> parse(std::string_view url);
};

// Looks only at mail from `sender`, which IMAP then marks as read.
std::unique_ptr<Inbox> imap_inbox(const ImapAccount& account, const Domain& sender, net::Resolver* resolver);

}  // namespace dka::cli
