#include "dka/net/smtp/dialogue.hpp"

#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/token.hpp"
#include "path.hpp"

namespace dka::smtp {
namespace {

using Next = Dialogue::Next;

constexpr std::size_t longest_command = 2048;
constexpr std::size_t most_recipients = 100;
constexpr std::size_t most_errors = 20;
constexpr std::size_t most_commands_without_message = 200;
// A message over the limit is read to its end, so that the sender hears the reason, but not for ever.
constexpr std::size_t most_excess_bytes = 64 * 1024 * 1024;

}  // namespace

Dialogue::Dialogue(const Settings& settings, QuotaTracker& memory, const net::IpAddress& client)
    : settings_(settings),
      memory_(memory),
      client_(client),
      client_id_(net::client_id(client, settings.exempt_networks)),
      replies_("220 " + settings.hostname + " ESMTP dkad\r\n") {}

Next Dialogue::feed(std::string_view& input) {
    Next next = Next::read;
    while (next == Next::read && !input.empty()) {
        if (data_) {
            if (!data_->feed(input)) {
                return data_->size() > settings_.message_size + most_excess_bytes
                           ? hang_up(too_large(transaction_->sender))
                           : Next::read;
            }
            next = on_message_end();
            continue;
        }
        const std::size_t end = input.find('\n');
        const bool is_too_long = std::min(end, input.size()) >= longest_command;
        if (end == std::string_view::npos && !is_too_long) {
            break;
        }
        const std::string_view line = take_line(input);
        const bool was_skipping = std::exchange(is_skipping_line_, end == std::string_view::npos);
        if (is_too_long && !was_skipping) {
            report_limit(Limit::smtp_commands, client_id_.name, {{"detail", "A line is too long"}});
            next = refuse({500, "5.5.2", fmt::format("A command line has at most {} bytes", longest_command)});
        } else if (!was_skipping) {
            next = on_line(line);
        } else if (is_skipping_line_ && ++errors_ >= most_errors) {
            next = hang_up({421, "4.7.0", "That line does not end"});
        }
    }
    return next;
}

Next Dialogue::on_line(std::string_view line) {
    using Handler = Next (Dialogue::*)(std::string_view);
    static constexpr std::array<std::pair<std::string_view, Handler>, 11> commands{{
        {"EHLO", &Dialogue::on_ehlo},
        {"HELO", &Dialogue::on_helo},
        {"MAIL", &Dialogue::on_mail},
        {"RCPT", &Dialogue::on_rcpt},
        {"DATA", &Dialogue::on_data},
        {"RSET", &Dialogue::on_rset},
        {"STARTTLS", &Dialogue::on_starttls},
        {"QUIT", &Dialogue::on_quit},
        {"NOOP", &Dialogue::on_noop},
        {"VRFY", &Dialogue::on_vrfy},
        {"HELP", &Dialogue::on_help},
    }};
    if (++commands_since_message_ > most_commands_without_message) {
        return hang_up(too_many("commands without a message"));
    }
    if (std::ranges::any_of(line, [](char c) { return c == '\0' || c == '\r'; })) {
        return refuse({500, "5.5.2", "A command cannot hold NUL or a bare CR"});
    }
    const std::string_view verb = take_until(line, ' ');
    for (const auto& [name, handler] : commands) {
        if (equals_nocase(verb, name)) {
            return (this->*handler)(trim(line));
        }
    }
    return refuse({500, "5.5.1", "Unknown command"});
}

Next Dialogue::on_helo(std::string_view argument) {
    if (argument.empty()) {
        return refuse({501, "5.5.4", "Say who you are: HELO hostname"});
    }
    reset_transaction();
    is_greeted_ = true;
    replies_ += fmt::format("250 {}\r\n", settings_.hostname);
    return Next::read;
}

Next Dialogue::on_ehlo(std::string_view argument) {
    if (argument.empty()) {
        return refuse({501, "5.5.4", "Say who you are: EHLO hostname"});
    }
    reset_transaction();
    is_greeted_ = true;
    replies_ += fmt::format(
        "250-{}\r\n250-SIZE {}\r\n{}250-8BITMIME\r\n250-SMTPUTF8\r\n250-PIPELINING\r\n250 ENHANCEDSTATUSCODES\r\n",
        settings_.hostname, settings_.message_size, uses_tls_ ? "" : "250-STARTTLS\r\n");
    return Next::read;
}

std::optional<Reply> Dialogue::check_mail_parameters(std::string_view parameters, std::string_view sender) const {
    while (!parameters.empty()) {
        std::string_view value = take_until(parameters, ' ');
        const std::string name = to_lower(take_until(value, '='));
        if (name == "size") {
            if (value.empty() || !std::ranges::all_of(value, is_digit)) {
                return Reply{501, "5.5.4", "SIZE needs a number"};
            }
            if (parse_number(value).value_or(UINT64_MAX) > settings_.message_size) {
                return too_large(sender);
            }
        } else if (name == "body" ? !equals_nocase(value, "7BIT") && !equals_nocase(value, "8BITMIME")
                                  : !name.empty() && name != "smtputf8" && name != "auth") {
            return Reply{555, "5.5.4", "That MAIL parameter is not supported"};
        }
    }
    return std::nullopt;
}

Next Dialogue::on_mail(std::string_view argument) {
    if (!is_greeted_ || transaction_) {
        return refuse({503, "5.5.1", is_greeted_ ? "A message is already under way" : "Send EHLO first"});
    }
    const auto path = parse_path(argument, "FROM:");
    if (!path) {
        return refuse({501, "5.1.7", "Write MAIL FROM:<address>"});
    }
    if (const auto refusal = check_mail_parameters(path->parameters, path->mailbox)) {
        return refuse(*refusal);
    }
    transaction_ = Received{
        .client = client_, .used_tls = uses_tls_, .sender = std::string(path->mailbox), .client_id = client_id_};
    return say({250, "2.1.0", "OK"});
}

std::optional<std::string> Dialogue::local_mailbox(std::string_view recipient) const {
    const std::string address = plain_spelling(recipient);
    // RFC 5321 4.1.1.3: postmaster needs no domain.
    const auto found = std::ranges::find_if(settings_.mailboxes, [&](const std::string& mailbox) {
        return address == mailbox + '@' + settings_.hostname || (address == mailbox && mailbox == "postmaster");
    });
    return found != settings_.mailboxes.end() ? std::optional(*found) : std::nullopt;
}

Next Dialogue::on_rcpt(std::string_view argument) {
    if (!transaction_) {
        return refuse({503, "5.5.1", "Send MAIL first"});
    }
    const auto path = parse_path(argument, "TO:");
    if (!path) {
        return refuse({501, "5.1.3", "Write RCPT TO:<address>"});
    }
    if (!path->parameters.empty()) {
        return refuse({555, "5.5.4", "RCPT takes no parameters here"});
    }
    const auto mailbox = local_mailbox(path->mailbox);
    if (!mailbox) {
        report_limit(Limit::mailbox, client_id_.name,
                     {{"envelope", mask_tokens(transaction_->sender)}, {"to", mask_tokens(path->mailbox)}});
        const bool is_local = plain_spelling(path->mailbox).ends_with('@' + settings_.hostname);
        return refuse({550, is_local ? "5.1.1" : "5.7.1",
                       fmt::format("{}; to enrol a key, write to register@{}",
                                   is_local ? "No such mailbox" : "This server relays nothing", settings_.hostname)});
    }
    if (++recipients_ > most_recipients) {
        report_limit(Limit::recipients, client_id_.name);
        return refuse({452, "4.5.3", "Too many recipients"});
    }
    if (!is_among(*mailbox, transaction_->mailboxes)) {
        transaction_->mailboxes.push_back(*mailbox);
    }
    return say({250, "2.1.5", "OK"});
}

Next Dialogue::on_data(std::string_view argument) {
    if (!argument.empty()) {
        return refuse({501, "5.5.4", "DATA takes no argument"});
    }
    if (!transaction_) {
        return refuse({503, "5.5.1", "Send MAIL and RCPT first"});
    }
    if (transaction_->mailboxes.empty()) {
        return refuse({554, "5.5.1", "No valid recipients"});
    }
    data_.emplace(settings_.message_size, memory_, client_id_);
    replies_ += "354 Go ahead; end with <CRLF>.<CRLF>\r\n";
    return Next::read;
}

Next Dialogue::on_message_end() {
    const auto outcome = data_->outcome();
    if (outcome == DataReader::Outcome::whole) {
        return Next::deliver;
    }
    const Reply refusal = outcome == DataReader::Outcome::too_large
                              ? too_large(transaction_->sender)
                              : Reply{452, "4.3.1", "Too many large messages at once; try again later"};
    reset_transaction();
    return refuse(refusal);
}

Received Dialogue::take_message() {
    transaction_->message = data_->take_message();
    return std::move(*transaction_);
}

void Dialogue::on_delivered(const Reply& reply) {
    reset_transaction();
    commands_since_message_ = 0;
    say(reply);
}

Next Dialogue::on_rset(std::string_view) {
    reset_transaction();
    return say({250, "2.0.0", "OK"});
}

Next Dialogue::on_starttls(std::string_view argument) {
    if (!argument.empty()) {
        return refuse({501, "5.5.4", "STARTTLS takes no argument"});
    }
    if (uses_tls_) {
        return refuse({503, "5.5.1", "TLS is already running"});
    }
    say({220, "2.0.0", "Ready to start TLS"});
    return Next::start_tls;
}

// RFC 3207 4.2: nothing learnt before the handshake counts.
void Dialogue::on_tls_started() {
    reset_transaction();
    is_greeted_ = false;
    uses_tls_ = true;
}

Next Dialogue::on_quit(std::string_view) {
    return hang_up({221, "2.0.0", "Goodbye"});
}

Next Dialogue::on_noop(std::string_view) {
    return say({250, "2.0.0", "OK"});
}

Next Dialogue::on_vrfy(std::string_view) {
    return say({252, "2.5.0", "Addresses are not verified here"});
}

Next Dialogue::on_help(std::string_view) {
    return say({214, "2.0.0", fmt::format("Send any mail to register@{} to enrol a key", settings_.hostname)});
}

std::optional<std::size_t> Dialogue::message_progress() const {
    return data_ ? std::optional(data_->size()) : std::nullopt;
}

Reply Dialogue::too_many(std::string_view what) const {
    Reply reply{421, "4.7.0", fmt::format("Too many {}", what)};
    report_limit(Limit::smtp_commands, client_id_.name, {{"detail", reply.text}});
    return reply;
}

Reply Dialogue::too_large(std::string_view sender) const {
    report_limit(Limit::message_size, client_id_.name, {{"envelope", mask_tokens(sender)}});
    return {552, "5.3.4", fmt::format("The message is larger than {}", describe_size(settings_.message_size))};
}

Next Dialogue::say(const Reply& reply) {
    replies_ += reply.line();
    return Next::read;
}

Next Dialogue::refuse(const Reply& reply) {
    say(reply);
    return ++errors_ >= most_errors ? hang_up(too_many("errors")) : Next::read;
}

Next Dialogue::hang_up(const Reply& reply) {
    say(reply);
    return Next::close;
}

void Dialogue::reset_transaction() {
    transaction_.reset();
    data_.reset();
    recipients_ = 0;
}

}  // namespace dka::smtp
