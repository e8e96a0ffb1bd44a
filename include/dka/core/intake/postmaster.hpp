#pragma once

#include <mutex>
#include <optional>

#include "dka/base/base/workers.hpp"
#include "dka/net/smtp/received.hpp"
#include "dka/store/store.hpp"

namespace dka::intake {

constexpr std::string_view postmaster_local_part = "postmaster";

struct PostmasterSettings {
    Domain hostname;
    std::optional<Address> forward_to;
    Path maildir;
    std::size_t size_limit = 0;
    std::vector<net::Network> exempt_networks;
};

// Puts a message that `take_postmaster_mail` has marked into the Maildir, and returns whether there was room.
bool keep_for_postmaster(const PostmasterSettings& settings, std::string_view sender, std::string_view message);

// Keeps or queues a mail for the postmaster (RFC 5321 4.5.1). It waits.
smtp::Reply take_postmaster_mail(const std::string& id, const smtp::Received& mail, const PostmasterSettings& settings,
                                 store::Store& store, Time now);

}  // namespace dka::intake
