#include "correspondence.hpp"

#include <thread>

#include "child.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/message/compose.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "prompt.hpp"
#include "sendmail.hpp"

namespace dka::cli {
namespace {

using namespace std::chrono_literals;

std::optional<std::string> token_in(std::string_view text) {
    while (!text.empty()) {
        const std::string_view line = trim(take_line(text));
        if (line.size() == token_length && std::ranges::all_of(line, is_alnum)) {
            return std::string(line);
        }
    }
    return std::nullopt;
}

Path letter_program() {
    return helper_program("dka/dka-letter");
}

// Gives nothing for a mail that is not from this host, or cannot be read.
std::optional<std::string> text_of(std::string_view message, const Domain& host) {
    const Descriptor output = memory_file("");
    const auto status = value_or_throw(run_child({.words = {letter_program().string(), host.str()},
                                                  .input = message,
                                                  .timeout = 20s,
                                                  .output = &output,
                                                  .inherits_environment = false}));
    // A stranger's mail may be the cause, so the wait goes on.
    if (status != 0) {
        console::complain("warning: a mail was passed over, as {} {}", letter_program().string(),
                          status ? fmt::format("exited with status {}", *status) : "was killed or ran out of time");
        return std::nullopt;
    }
    const std::string text = read_file(fmt::format("/dev/fd/{}", output.get()), 4 * message.size()).value_or("");
    return text.empty() ? std::nullopt : std::optional(text);
}

// --ca-file may be meant for the DKA alone, so it does not make TLS a must on loopback.
net::Authorities authorities_for(const delivery::RelayUrl& url, const MailOptions& options) {
    auto authorities = net::Authorities::load(url.is_loopback() ? "" : options.ca_file);
    return authorities ? std::move(*authorities) : throw Stop{exit_misconfigured, authorities.error()};
}

}  // namespace

Correspondence::Correspondence(client::Client& client, Address address, Domain host, const MailOptions& options)
    : client_(client),
      address_(std::move(address)),
      options_(options),
      host_(std::move(host)),
      mailbox_(value_or_throw(Address::parse(registration_mailbox(host_)))) {
    open_accounts();
    if (inbox_) {
        if (!is_present(letter_program())) {
            throw Stop{exit_misconfigured,
                       fmt::format("reading an inbox needs {}; install dka again", letter_program().string())};
        }
        inbox_->catch_up();
    }
}

void Correspondence::open_accounts() {
    net::Resolver* resolver = client_.options().dns_servers.empty() ? nullptr : &client_.resolver();
    std::string password;
    if (!options_.smtp_url.empty()) {
        auto url = value_or_bad_usage(delivery::RelayUrl::parse(options_.smtp_url), "--smtp");
        password = options_.user.empty() ? "" : password_for(options_.user, options_.password_file);
        const delivery::SmtpOptions smtp{.own_name = "localhost", .authorities = authorities_for(url, options_)};
        submission_ =
            delivery::relay_transport({std::move(url), options_.user, password}, smtp, client_.loop(), resolver);
    }
    if (!options_.maildir.empty()) {
        inbox_ = maildir_inbox(options_.maildir);
    } else if (!options_.imap_url.empty()) {
        ImapAccount account = value_or_bad_usage(ImapAccount::parse(options_.imap_url), "--imap");
        delivery::Relay& server = account.server;
        server.username = !options_.imap_user.empty() ? options_.imap_user : options_.user;
        server.username = server.username.empty() ? address_.str() : server.username;
        const std::string& own_file = options_.imap_password_file;
        server.password = own_file.empty() && !password.empty()
                              ? password
                              : password_for(server.username, own_file.empty() ? options_.password_file : own_file);
        account.authorities = authorities_for(server.url, options_);
        inbox_ = imap_inbox(account, host_, resolver);
    }
}

void Correspondence::send(std::string subject, const std::string& entity) {
    const std::string& from = address_.str();
    last_id_ = fmt::format("{}{}@{}>", letters::client_id_prefix, hex_encode(crypto::random_bytes(12)),
                           address_.domain().str());
    const delivery::Message message{
        from, mailbox_,
        message::compose({from, mailbox_.str(), std::move(subject), last_id_, SystemClock().now()}, entity)};
    const delivery::Delivery delivery =
        submission_ ? client_.loop().wait_for(submission_->deliver(message)) : run_sendmail(options_.sendmail, message);
    if (!std::holds_alternative<delivery::Sent>(delivery)) {
        const bool is_lasting = std::holds_alternative<delivery::Refused>(delivery) || is_our_fault(delivery);
        throw Stop{is_lasting ? exit_misconfigured : exit_temporary, "the mail was not sent: " + detail_of(delivery)};
    }
}

std::string Correspondence::get_token() {
    send("register", message::text_entity("Please send me a token.\n"));
    console::complain("Asked {} for a token. It comes by mail to {}.", mailbox_.str(), address_.str());
    if (!inbox_) {
        return checked_token(ask("Token:", options_.timeout));
    }
    std::optional<std::string> token;
    wait_until("the token mail; look in your spam folder, and run this again with --token", [&] {
        for (const Letter& letter : read_letters()) {
            token = contains(letter.subject, "Verification Token") && !token ? token_in(letter.text) : token;
        }
        return token.has_value();
    });
    return *token;
}

// Some providers replace our Message-ID, so only an answer to another mail of `dka` is ruled out by it.
bool Correspondence::is_for_us(const message::Headers& headers) const {
    const std::string answers = headers.has(letters::client_id_field)
                                    ? headers.first(letters::client_id_field)
                                    : std::string(letters::client_id_in(headers.first("In-Reply-To")));
    return (answers.empty() || answers == letters::client_id_in(last_id_)) &&
           contains(to_lower(headers.first("To")), to_lower(address_.str()));
}

std::vector<Correspondence::Letter> Correspondence::read_letters() {
    std::vector<Letter> letters;
    for (const std::string& message : inbox_ ? inbox_->news() : std::vector<std::string>()) {
        std::string_view body = message;
        const auto headers = message::Headers::take(body);
        const auto text = headers && is_for_us(*headers) ? text_of(message, host_) : std::nullopt;
        if (!text) {
            continue;
        }
        const Letter& letter = letters.emplace_back(Letter{headers->first("Subject"), *text});
        if (letter.subject.ends_with(" Failed") && contains(letter.subject, "DKA:")) {
            print_quoted(letter.text);
            throw Stop{exit_negative, fmt::format("{} said no: {}", host_.str(), headers->first("DKA-Result"))};
        }
    }
    return letters;
}

void Correspondence::wait_until(std::string_view what, const std::function<bool()>& is_done) const {
    const auto deadline = Steady::now() + options_.timeout;
    for (auto pause = 100ms; !is_done(); pause = std::min(pause * 3 / 2, 5000ms)) {
        if (Steady::now() >= deadline) {
            throw Stop{exit_temporary, fmt::format("waited {} for {}", describe_duration(options_.timeout), what)};
        }
        std::this_thread::sleep_for(pause);
    }
}

}  // namespace dka::cli
