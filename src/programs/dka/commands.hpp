#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/formats/apertoid/verify.hpp"
#include "dka/formats/protocol/payload.hpp"
#include "dka/formats/tlog/entry.hpp"
#include "dka/net/client/client.hpp"

// Each command returns its exit status, or throws Stop.
namespace dka::cli {

constexpr int exit_done = 0;
constexpr int exit_negative = 1;
constexpr int exit_bad_usage = 2;
constexpr int exit_misconfigured = 3;
// EX_TEMPFAIL
constexpr int exit_temporary = 75;

struct Stop {
    int status;
    std::string message;
};

template <class T>
T value_or_bad_usage(Result<T> result, std::string_view what = "") {
    if (!result) {
        throw Stop{exit_bad_usage,
                   what.empty() ? result.error() : fmt::format("{} is not valid: {}", what, result.error())};
    }
    return std::move(*result);
}

template <class T>
T value_or_bad_usage(Checked<T> result) {
    return result ? std::move(*result) : throw Stop{exit_bad_usage, result.error().explanation.str()};
}

template <class T>
T value_or_stop(client::Found<T> found) {
    if (!found) {
        constexpr std::array statuses{exit_negative, exit_misconfigured, exit_temporary};
        throw Stop{statuses.at(static_cast<std::size_t>(found.error().kind)), found.error().message};
    }
    return std::move(*found);
}

enum class Output { for_people, json, raw };

// Refuses to put anything but plain text on a terminal.
void write_key(std::string_view bytes);
void show_record(const Record& record);

struct LogOptions {
    std::vector<tlog::Verifier> witnesses;
    // In place of the locator's, and of the pin.
    std::optional<tlog::LogKey> key;
    // Empty for the usual one.
    std::string state_dir;
};

struct LookupOptions {
    Output output = Output::for_people;
    std::vector<std::string> required_methods;
    // Only if a proof is required.
    std::optional<LogOptions> log;
    LetterCase letter_case = LetterCase::ignored;
};
int look_up(client::Client& client, const RecordName& name, const LookupOptions& options);

int fetch_openpgpkey(client::Client& client, const Address& address, Output output);
int verify_agent(client::Client& client, const apertoid::Claim& claim, Output output);

// From key files, or from standard input for "-". Several make one list. Refuses a private key and an archive.
KeyMaterial read_key(const std::vector<std::string>& files, std::string_view metadata);
// Refuses what can be no DKA's token, and warns of what is not one of dkad's.
std::string checked_token(std::string_view typed);
// Refuses what a DKA would.
std::string checked_json(Payload payload, std::string token);

struct MailOptions {
    std::string sendmail = "/usr/sbin/sendmail";
    std::string smtp_url;
    std::string imap_url;
    std::string maildir;
    std::string user;
    std::string password_file;
    std::string imap_user;
    std::string imap_password_file;
    std::string ca_file;
    std::string token;
    Seconds timeout{};
};

struct Change {
    Address address;
    // It has no token yet.
    Payload payload;
    // Otherwise the selector is only the default.
    bool is_selector_chosen = false;
    // Whether there is someone to answer questions.
    bool may_ask = false;
    // It is for the lookups before and after the change.
    LetterCase letter_case = LetterCase::ignored;

    RecordName name() const { return {address, payload.selector}; }
};
int publish(client::Client& client, Change change, const MailOptions& options, const LogOptions& log_options);
int delete_record(client::Client& client, const Change& change, const MailOptions& options);
int remove_key(client::Client& client, const Change& change, const MailOptions& options);

struct AuditOptions {
    Output output = Output::for_people;
    std::vector<Selector> selectors;
    bool accepts = false;
    // For a token, when one is needed.
    bool may_send_mail = false;
    MailOptions mail;
    LogOptions log;
};
int audit(client::Client& client, const Address& address, const AuditOptions& options);

}  // namespace dka::cli
