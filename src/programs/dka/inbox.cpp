#include "inbox.hpp"

#include "commands.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/net/fetch/curl.hpp"

namespace dka::cli {
namespace {

class MaildirInbox final : public Inbox {
public:
    explicit MaildirInbox(Path folder) : folder_(std::move(folder)) {}

private:
    std::vector<Entry> list() override {
        std::vector<Entry> entries;
        // The first delivery may be what creates it.
        std::error_code is_absent;
        for (const char* part : {"new", "cur"}) {
            for (const auto& file : std::filesystem::directory_iterator(folder_ / part, is_absent)) {
                // A mail program that moves a message appends its flags after a colon.
                const std::string name = file.path().filename();
                entries.push_back({name.substr(0, name.find(':')), file.path()});
            }
        }
        return entries;
    }

    std::optional<std::string> read(const Entry& entry) override {
        const auto message = read_file(entry.place, largest_letter);
        return message || is_present(entry.place) ? std::optional(message.value_or("")) : std::nullopt;
    }

    Path folder_;
};

class ImapInbox final : public Inbox {
public:
    ImapInbox(const ImapAccount& account, const Domain& sender, net::Resolver* resolver)
        : url_(fmt::format("{}/{}", account.server.url.str("imap"), percent_encode(account.mailbox))),
          search_(fmt::format("UID SEARCH FROM \"{}\"", sender.str())),
          transfer_(url_) {
        const delivery::Relay& server = account.server;
        transfer_.secure_with_starttls(needs_verified_tls(server.url, account.authorities), account.authorities);
        transfer_.set(CURLOPT_USERNAME, server.username.c_str());
        transfer_.set(CURLOPT_PASSWORD, server.password.c_str());
        transfer_.set(CURLOPT_TIMEOUT, 60L);
        if (resolver != nullptr && server.url.needs_dns()) {
            if (const auto resolved = transfer_.resolve_with(*resolver, server.url.host, server.url.port); !resolved) {
                throw Stop{exit_temporary, resolved.error()};
            }
        }
    }

private:
    std::vector<Entry> list() override {
        std::vector<Entry> entries;
        const std::string answer = ask(url_, search_.c_str());
        for (std::string_view lines = answer; !lines.empty();) {
            std::string_view line = take_line(lines);
            for (const bool is_result = take_prefix(line, "* SEARCH"); is_result && !line.empty();) {
                if (const std::string_view uid = take_until(line, ' '); parse_number(uid)) {
                    entries.push_back(
                        {std::string(uid), fmt::format("{}/;UID={}/;PARTIAL=0.{}", url_, uid, largest_letter)});
                }
            }
        }
        return entries;
    }

    std::optional<std::string> read(const Entry& entry) override { return ask(entry.place, nullptr); }

    std::string ask(const std::string& url, const char* command) {
        std::string answer;
        transfer_.set(CURLOPT_URL, url.c_str());
        transfer_.set(CURLOPT_CUSTOMREQUEST, command);
        transfer_.receive_into(answer, largest_letter);
        if (const CURLcode code = transfer_.perform(); code != CURLE_OK) {
            const bool is_lasting =
                code == CURLE_LOGIN_DENIED || code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_USE_SSL_FAILED;
            throw Stop{is_lasting ? exit_misconfigured : exit_temporary,
                       fmt::format("{}: {}", url_, transfer_.error())};
        }
        return answer;
    }

    std::string url_;
    std::string search_;
    net::Transfer transfer_;
};

}  // namespace

void Inbox::catch_up() {
    for (Entry& entry : list()) {
        seen_.insert(std::move(entry.id));
    }
}

std::vector<std::string> Inbox::news() {
    std::vector<std::string> messages;
    for (const Entry& entry : list()) {
        if (auto message = seen_.contains(entry.id) ? std::nullopt : read(entry)) {
            seen_.insert(entry.id);
            messages.push_back(std::move(*message));
        }
    }
    return messages;
}

Result<ImapAccount> ImapAccount::parse(std::string_view url) {
    const std::size_t path = std::min(url.size(), url.find('/', url.find("//") + 2));
    const auto mailbox = percent_decode(url.substr(std::min(url.size(), path + 1)));
    if (!mailbox) {
        return fail("its mailbox has a broken % escape");
    }
    return delivery::RelayUrl::parse_as(url.substr(0, path), "imap", 143, 993)
        .map([&](const delivery::RelayUrl& server) {
            return ImapAccount{{server}, mailbox->empty() ? "INBOX" : *mailbox};
        });
}

std::unique_ptr<Inbox> maildir_inbox(Path folder) {
    return std::make_unique<MaildirInbox>(std::move(folder));
}

std::unique_ptr<Inbox> imap_inbox(const ImapAccount& account, const Domain& sender, net::Resolver* resolver) {
    return std::make_unique<ImapInbox>(account, sender, resolver);
}

}  // namespace dka::cli
