#include <csignal>

#include "advice.hpp"
#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/command_line.hpp"
#include "dka/formats/apertoid/keys.hpp"

namespace dka::cli {
namespace {

class CommandLine : public Commands {
public:
    CommandLine() : Commands("dka", "Looks up and enrols public keys with Domain Key Authorities.") {
        add_lookup();
        add_request();
        add_enrolment();
        add_audit();
        add_openpgpkey();
        add_agent();
    }

private:
    CLI::App* network_command(CLI::App& parent, const char* name, const char* purpose,
                              std::function<int(client::Client&)> action) {
        CLI::App* added = add_command(parent, name, purpose, [this, action = std::move(action)] {
            client::Client client(network());
            return action(client);
        });
        added->add_option("--dns", dns_, "Ask this resolver, not the system's")->type_name("ADDR:PORT");
        added->add_option("--ca-file", ca_file_, "Trust this authority, not the system's")->check(CLI::ExistingFile);
        added->add_option("--connect-to", connect_to_, "Connect here, but still verify the designated name")
            ->type_name("ADDR:PORT");
        added->add_flag("--require-dnssec", needs_dnssec_, "Fail unless DNSSEC vouches for what DNS says");
        return added;
    }

    client::NetworkOptions network() const {
        client::NetworkOptions options{.ca_file = ca_file_, .needs_dnssec = needs_dnssec_};
        if (!dns_.empty()) {
            options.dns_servers = {value_or_bad_usage(net::parse_endpoint(dns_, 53), "--dns")};
        }
        if (!connect_to_.empty()) {
            options.connect_to = value_or_bad_usage(net::parse_endpoint(connect_to_, 443), "--connect-to");
        }
        return options;
    }

    Selector selector() const {
        return selector_ ? value_or_bad_usage(Selector::parse(*selector_), "the selector") : Selector();
    }
    Address address() const { return value_or_bad_usage(Address::parse(address_), "the address"); }
    RecordName name() const { return {address(), selector()}; }
    LetterCase letter_case() const { return is_exact_ ? LetterCase::significant : LetterCase::ignored; }
    Output output() const { return wants_json_ ? Output::json : (wants_raw_ ? Output::raw : Output::for_people); }

    void add_selector(CLI::App* to) {
        to->add_option("--selector", selector_, "Which of the address's keys, such as ssh, openpgp, age or smime")
            ->default_str("default");
    }

    void add_name(CLI::App* to) {
        to->add_option("address", address_, "The mail address")->required();
        add_selector(to);
        to->add_flag("--exact", is_exact_, "Look up only this spelling, and no other in upper or lower case");
    }

    CLI::Option* add_key(CLI::App* to) {
        auto* key = to->add_option("--key", key_files_, "The public key; - for standard input. Several make one list")
                        ->type_name("FILE")
                        ->allow_extra_args(false);
        to->add_flag("--add", is_addition_, "Keep the SSH, age or OpenPGP keys that are there, as for another device")
            ->needs(key);
        to->add_option("--metadata", metadata_, "An object to publish with it")->type_name("JSON")->needs(key);
        return key;
    }

    CLI::Option* add_fingerprint(CLI::App* to) {
        return to->add_option("--fingerprint", fingerprint_, "Only this key, under every selector unless one is given");
    }

    Payload payload() const {
        Payload wanted{.selector = selector(), .is_addition = is_addition_};
        if (!key_files_.empty()) {
            wanted.key = read_key(key_files_, metadata_);
        } else if (fingerprint_) {
            wanted.removal = value_or_bad_usage(Fingerprint::parse(*fingerprint_), "--fingerprint");
            wanted.is_for_all_selectors = !selector_;
        }
        return wanted;
    }

    void add_key_output(CLI::App* to) {
        auto* json = to->add_flag("--json", wants_json_, "Print the record");
        to->add_flag("--raw", wants_raw_, "Print the decoded key")->excludes(json);
    }

    void add_lookup() {
        auto* lookup =
            network_command(app_, "lookup", "Fetch the public key of an address", [this](client::Client& client) {
                return look_up(
                    client, name(),
                    {output(), required_methods_, needs_proof_ ? std::optional(log()) : std::nullopt, letter_case()});
            });
        add_name(lookup);
        add_key_output(lookup);
        lookup
            ->add_option("--require", required_methods_,
                         "Fail unless it was verified this way, such as dkim-validation")
            ->type_name("METHOD")
            ->allow_extra_args(false);
        auto* proof = lookup->add_flag("--require-transparency", needs_proof_,
                                       "Fail unless it is proven to be in the domain's key log");
        for (CLI::Option* option : add_log_options(lookup)) {
            option->needs(proof);
        }
    }

    std::array<CLI::Option*, 3> add_log_options(CLI::App* to) {
        return {to->add_option("--witness", witnesses_, "Require this witness's cosignature")
                    ->type_name("VKEY")
                    ->allow_extra_args(false),
                to->add_option("--log-key", log_key_, "Use this key log, not the one in DNS, and pin it")
                    ->type_name("VKEY"),
                to->add_option("--state-dir", state_dir_, "Remember logs here, not in $XDG_STATE_HOME/dka")
                    ->type_name("DIR")};
    }

    LogOptions log() const {
        LogOptions options{.state_dir = state_dir_};
        for (const std::string& witness : witnesses_) {
            options.witnesses.push_back(
                value_or_bad_usage(tlog::Verifier::parse(trim(witness), tlog::Verifier::Kind::witness), "--witness"));
        }
        if (log_key_) {
            options.key = value_or_bad_usage(tlog::LogKey::parse(trim(*log_key_)), "--log-key");
        }
        return options;
    }

    void add_audit() {
        auditing_ = network_command(
            app_, "audit", "List every key that the domain's log has for your address", [this](client::Client& client) {
                AuditOptions options{.output = output(), .accepts = accepts_, .mail = mail(), .log = log()};
                for (const std::string& selector : selectors_) {
                    options.selectors.push_back(value_or_bad_usage(Selector::parse(selector), "the selector"));
                }
                options.may_send_mail =
                    std::ranges::any_of(std::array{"--sendmail", "--smtp", "--maildir", "--imap"},
                                        [&](const char* option) { return auditing_->count(option) > 0; });
                return audit(client, address(), options);
            });
        auditing_->add_option("address", address_, "Your mail address")->required();
        auditing_->add_option("--selector", selectors_, "The name of one of your keys; it is remembered")
            ->allow_extra_args(false);
        auditing_->add_flag("--accept", accepts_, "Say that all of these changes are yours");
        auditing_->add_flag("--json", wants_json_, "Print JSON");
        add_log_options(auditing_);
        add_mail_options(auditing_);
    }

    void add_request() {
        auto* request = add_command(app_, "request", "Print the JSON that answers a token mail", [this] {
            if (key_files_.empty() && !wants_deletion_) {
                throw Stop{exit_bad_usage, "give --key FILE or --delete"};
            }
            Payload wanted = payload();
            std::string token = checked_token(mail_.token);
            if (wanted.key) {
                review_request(wanted, selector_.has_value());
            }
            console::write_bytes(checked_json(std::move(wanted), std::move(token)));
            return exit_done;
        });
        request->add_option("--token", mail_.token, "From the token mail")->required();
        auto* deletion =
            request->add_flag("--delete", wants_deletion_, "Ask to delete the key")->excludes(add_key(request));
        add_fingerprint(request)->needs(deletion);
        add_selector(request);
    }

    Change change() const {
        return {address(), payload(), selector_.has_value(), !asks_nothing_ && console::is_interactive(),
                letter_case()};
    }

    void add_enrolment() {
        auto* store =
            network_command(app_, "register", "Publish a public key, by mail",
                            [this](client::Client& client) { return publish(client, change(), mail(), log()); });
        add_key(store)->required();
        add_log_options(store);
        auto* erase =
            network_command(app_, "delete", "Delete a published key, by mail", [this](client::Client& client) {
                return (fingerprint_ ? remove_key : delete_record)(client, change(), mail());
            });
        add_fingerprint(erase);
        for (CLI::App* each : {store, erase}) {
            add_name(each);
            each->add_flag("--yes", asks_nothing_, "Warn, but do not ask on a terminal");
            add_mail_options(each);
        }
    }

    void add_openpgpkey() {
        auto* fetch =
            network_command(app_, "openpgpkey", "Fetch an OpenPGP key from DNS, if DNSSEC vouches for it",
                            [this](client::Client& client) { return fetch_openpgpkey(client, address(), output()); });
        fetch->add_option("address", address_, "The mail address")->required();
        add_key_output(fetch);
    }

    void add_agent() {
        CLI::App& agent = *app_.add_subcommand("agent", "ApertoID agents")->require_subcommand(1);
        auto* verify = network_command(
            agent, "verify", "Check an agent against its domain's records", [this](client::Client& client) {
                const auto raw = [](const std::optional<std::string>& key, const char* option) {
                    return key ? value_or_bad_usage(apertoid::decode_exactly(*key, apertoid::key_size), option) : "";
                };
                return verify_agent(client,
                                    {value_or_bad_usage(Domain::parse(agent_.domain), "the domain"), selector(),
                                     agent_.url, raw(agent_.key, "--key"), raw(agent_.previous_key, "--previous-key")},
                                    output());
            });
        verify->add_option("domain", agent_.domain, "The domain that it claims to act for")->required();
        verify->add_option("selector", selector_, "Its name there")->required();
        verify->add_option("--url", agent_.url, "Where it is")->type_name("URL")->required();
        verify->add_option("--key", agent_.key, "The Ed25519 key that it presents")->type_name("BASE64");
        verify->add_option("--previous-key", agent_.previous_key, "The key that it had, to check prev")
            ->type_name("BASE64");
        verify->add_flag("--json", wants_json_, "Print JSON");
    }

    MailOptions mail() const {
        MailOptions options = mail_;
        options.ca_file = options.ca_file.empty() ? ca_file_ : options.ca_file;
        const auto timeout = parse_duration(timeout_);
        if (!timeout || *timeout > std::chrono::weeks(1)) {
            throw Stop{exit_bad_usage, "--timeout must be a time of at most a week, such as 90s or 10m"};
        }
        options.timeout = *timeout;
        options.token = options.token.empty() ? "" : checked_token(options.token);
        return options;
    }

    void add_mail_options(CLI::App* to) {
        const auto add = [&](const char* name, std::string& value, const char* type, const char* purpose) {
            return to->add_option(name, value, purpose)->type_name(type)->capture_default_str();
        };
        auto* sendmail = add("--sendmail", mail_.sendmail, "PROGRAM", "Send with this program");
        add("--smtp", mail_.smtp_url, "URL", "Or through smtps://HOST or smtp://HOST:587")->excludes(sendmail);
        add("--user", mail_.user, "NAME", "The login for SMTP and IMAP");
        add("--password-file", mail_.password_file, "FILE", "Its password; or else DKA_PASSWORD, or a prompt");
        auto* maildir = add("--maildir", mail_.maildir, "DIR", "Find the token in this Maildir, without asking");
        add("--imap", mail_.imap_url, "URL", "Or in imaps://HOST/MAILBOX")->excludes(maildir);
        add("--imap-user", mail_.imap_user, "NAME", "If IMAP has a login of its own");
        add("--imap-password-file", mail_.imap_password_file, "FILE", "And a password of its own");
        add("--mail-ca-file", mail_.ca_file, "FILE", "The authority for SMTP and IMAP, if not --ca-file's");
        add("--token", mail_.token, "TOKEN", "Use a token that you already have");
        add("--timeout", timeout_, "TIME", "How long to wait for the token, and then for the change");
    }

    std::string dns_;
    std::string ca_file_;
    std::string connect_to_;
    std::string address_;
    std::optional<std::string> selector_;
    std::vector<std::string> key_files_;
    std::optional<std::string> fingerprint_;
    std::string metadata_ = "{}";
    std::vector<std::string> required_methods_;
    MailOptions mail_;
    std::string timeout_ = "10m";
    std::vector<std::string> witnesses_;
    std::optional<std::string> log_key_;
    std::string state_dir_;
    std::vector<std::string> selectors_;
    CLI::App* auditing_ = nullptr;
    struct {
        std::string domain;
        std::string url;
        std::optional<std::string> key;
        std::optional<std::string> previous_key;
    } agent_;
    bool needs_dnssec_ = false;
    bool needs_proof_ = false;
    bool accepts_ = false;
    bool is_exact_ = false;
    bool is_addition_ = false;
    bool asks_nothing_ = false;
    bool wants_json_ = false;
    bool wants_raw_ = false;
    bool wants_deletion_ = false;
};

}  // namespace
}  // namespace dka::cli

int main(int argc, char** argv) {
    using namespace dka;
    std::signal(SIGPIPE, SIG_IGN);
    try {
        return cli::CommandLine().run(argc, argv);
    } catch (const cli::Stop& stop) {
        console::complain("dka: {}", stop.message);
        return stop.status;
    } catch (const std::exception& failure) {
        // Never 1, which would say that there is no key.
        console::complain("dka: {}", failure.what());
        return cli::exit_temporary;
    }
}
