#include <csignal>

#include <sys/stat.h>

#include "commands/commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/command_line.hpp"
#include "dka/features/importing/formats.hpp"
#include "dka/programs/dkad/config/settings.hpp"

namespace dka::commands {
namespace {

class CommandLine : public Commands {
public:
    CommandLine() : Commands("dkad", "A Domain Key Authority: enrol a public key by mail, look it up over HTTPS.") {
        app_.add_option("--config", config_file_, "The config file")->type_name("FILE")->capture_default_str();
        add_setting_up();
        add_keys();
        add_members();
        add_queue();
        add_zone();
        add_safekeeping();
    }

private:
    CLI::App* command(CLI::App& parent, const char* name, const char* purpose, std::function<int()> action) {
        CLI::App* added = add_command(parent, name, purpose, std::move(action));
        added->add_option("--config", config_file_, "The config file")->type_name("FILE")->capture_default_str();
        return added;
    }

    CLI::App* report(CLI::App& parent, const char* name, const char* purpose, std::function<int()> action) {
        CLI::App* added = command(parent, name, purpose, std::move(action));
        added->add_flag("--json", wants_json_, "Print JSON");
        return added;
    }

    CLI::App& group(const char* name, const char* purpose) {
        CLI::App* added = app_.add_subcommand(name, purpose)->require_subcommand(1);
        added->add_option("--config", config_file_, "The config file")->type_name("FILE");
        return *added;
    }

    Config config() const { return value_or_bad_usage(load_config(config_file_)); }
    Output output() const { return wants_json_ ? Output::json : Output::for_people; }
    Address address() const { return value_or_bad_usage(Address::parse(*address_), "the address"); }
    Selector selector() const {
        return selector_ ? value_or_bad_usage(Selector::parse(*selector_), "the selector") : Selector();
    }
    RecordName name() const { return {address(), selector()}; }

    void add_no_mail(CLI::App* command) { command->add_flag("--no-mail", wants_no_mail_, "Send the owners no letter"); }

    void add_setting_up() {
        auto* setup = command(app_, "init", "Write a config and create the state; never overwrites anything",
                              [this] { return init(config_file_, init_); });
        setup->add_option("--hostname", init_.hostname, "The name of this service, such as dka.example.com");
        setup->add_option("--domain", init_.domains, "A domain whose addresses may enrol; give as many as you like");
        auto* state = setup->add_option("--state-dir", init_.state_dir, "Where to keep the state")->type_name("DIR");
        auto* acme = setup->add_flag_function(
            "--acme,!--no-acme", [this](std::int64_t count) { init_.has_acme = count > 0; },
            "Get certificates from Let's Encrypt, and accept its terms; or do not ask");
        setup->add_flag("--transparency", init_.has_log, "Keep a public log of every change of a key");
        setup->add_option("--local", init_.trial_folder, "Set up a trial on loopback in this folder")
            ->type_name("DIR")
            ->excludes(state, acme, "--config");

        command(app_, "serve", "Run the service in the foreground", [this] { return serve(config()); });
        report(app_, "check-config", "Report every fault in the config", [this] {
            if (wants_reference_) {
                console::write_bytes(settings_reference());
                return exit_done;
            }
            return check_config(config_file_, output());
        })->add_flag("--reference", wants_reference_, "Print every setting with its default instead");
        report(app_, "dns-records", "Print the DNS records to publish",
               [this] { return print_dns_records(config(), output()); });

        report(app_, "status", "Count the keys of each domain, and show the queue, certificates and store",
               [this] { return print_status(config(), output()); });
        auto* check = report(app_, "doctor", "Test the live deployment from outside in",
                             [this] { return run_doctor(config(), doctor_, output()); });
        check->add_option("--ca-file", doctor_.ca_file, "Trust this authority, not the system's")->type_name("FILE");
        check->add_option("--https-port", doctor_.https_port, "The public HTTPS port")->capture_default_str();
        check->add_option("--smtp-port", doctor_.smtp_port, "The public SMTP port")->capture_default_str();
    }

    Scope scope() const {
        return {domain_ ? std::optional(value_or_bad_usage(Domain::parse(*domain_), "the domain")) : std::nullopt,
                address_ ? std::optional(address()) : std::nullopt, wants_variants_};
    }

    int remove() const {
        const RemovalOptions options{is_confirmed_, !wants_no_mail_};
        if (!address_ && !domain_) {
            throw BadUsage{{"give an address, or --domain"}};
        }
        if (fingerprint_) {
            return remove_by_fingerprint(config(), name().address, selector_ ? std::optional(selector()) : std::nullopt,
                                         value_or_bad_usage(Fingerprint::parse(*fingerprint_), "--fingerprint"),
                                         options, output());
        }
        if (domain_ && selector_) {
            return remove_selector(config(), *scope().domain, selector(), options, output());
        }
        return wants_all_ || domain_ ? remove_all(config(), scope(), options, output())
                                     : remove_key(config(), name(), options, output());
    }

    int history() const {
        if (!address_ && !since_) {
            throw BadUsage{{"give an address, or --since with a time such as 24h"}};
        }
        const auto ago = parse_duration(to_lower(without_spaces(since_.value_or(""))));
        const auto since = ago ? SystemClock().now() - *ago : parse_iso8601(since_.value_or(""));
        if (since_ && !since) {
            throw BadUsage{{"--since is not valid: it must be such as 30m, 24h, 7d or 2026-03-31T22:00:00Z"}};
        }
        return show_history(config(), scope().address, since.value_or(Time()), output());
    }

    void add_keys() {
        CLI::App& keys = group("keys", "Show, remove, reinstate, import or export records, and show their history");
        auto* show = report(keys, "show", "Show one record", [this] { return show_key(config(), name(), output()); });
        auto* removal = report(keys, "remove", "Remove one key or record, or all trace of an address or a domain",
                               [this] { return remove(); });
        for (CLI::App* each : {show, removal}) {
            each->add_option("address", address_, "The mail address")->required(each == show);
            each->add_option("--selector", selector_, "The name of the key")->default_str("default");
        }
        auto* all = removal->add_flag("--all", wants_all_, "Every key, token and queued mail")->excludes("--selector");
        removal->add_flag("--variants", wants_variants_, "Its other spellings too, by case or +tag")
            ->needs(all, "address");
        removal->add_option("--domain", domain_, "Every address of this domain; with --selector, only those keys")
            ->excludes("address");
        removal
            ->add_option("--fingerprint", fingerprint_,
                         "Only this key, under every spelling, and every selector unless one is given")
            ->excludes(all, "--domain");
        removal->add_flag("--yes", is_confirmed_, "Do not ask before removing the keys of a domain");
        add_no_mail(removal);

        auto* changes = report(keys, "history", "Show who changed which key, and when", [this] { return history(); });
        changes->add_option("address", address_, "The mail address, in any spelling; without it, everyone's");
        changes->add_option("--since", since_, "Only as far back as this, such as 24h or 7d")->type_name("TIME");

        add_reinstating(keys);
        add_import_and_export(keys);
        // Hidden, and only here to say where to look.
        const auto no_list = []() -> int {
            throw BadUsage{
                {"there is no list of keys; `dkad status` counts them, and `dkad keys export FILE` writes them all"}};
        };
        report(keys, "list", "", no_list)->alias("ls")->allow_extras()->group("");
    }

    void add_reinstating(CLI::App& keys) {
        auto* undo = report(keys, "reinstate", "Undo a mistaken removal, from the history", [this] {
            return reinstate_keys(
                config(), addresses(),
                {selector_ ? std::optional(selector()) : std::nullopt, is_confirmed_, !wants_no_mail_}, output());
        });
        undo->add_option("address", addresses_, "The mail addresses")->required();
        undo->add_option("--selector", selector_, "Only the key of this name");
        undo->add_flag("--yes", is_confirmed_, "Even if the list of members has another id for the address now");
        add_no_mail(undo);
    }

    void add_import_and_export(CLI::App& keys) {
        auto* import = report(keys, "import", "Load records, or the keys that another program keeps", [this] {
            import_.sends_mail = !wants_no_mail_;
            return import_keys(config(), import_, output());
        });
        add_no_mail(import);
        import->add_option("file", import_.file, "A file or folder; - for standard input")->required();
        import->add_option("--format", import_.format, "What it is")
            ->check(
                CLI::IsMember(std::vector<std::string>(importing::format_names.begin(), importing::format_names.end())))
            ->capture_default_str();
        import->add_option("--selector", import_.selector,
                           "For keys that name none; else openpgp, ssh or default, by the format");
        import->add_flag("--dry-run", import_.is_dry_run, "Only say what would happen");
        import->add_flag("--replace", import_.may_replace, "Even replace keys that their owners enrolled or deleted");
        import->add_flag("--keep-verification", import_.keeps_verification,
                         "The file comes from a DKA: keep its verification_methods");

        auto* exporting = report(keys, "export", "Write records as JSON Lines, which import reads",
                                 [this] { return export_keys(config(), file_, scope(), output()); });
        exporting->add_option("file", file_, "The file to create; - for standard output")->required();
        auto* one = exporting->add_option("--address", address_, "Only those of this address");
        exporting->add_flag("--variants", wants_variants_, "Its other spellings too, by case or +tag")->needs(one);
        exporting->add_option("--domain", domain_, "Only those of this domain")->excludes(one);
    }

    std::vector<Address> addresses() const {
        std::vector<Address> parsed;
        std::ranges::transform(addresses_, std::back_inserter(parsed),
                               [](const std::string& text) { return value_or_bad_usage(Address::parse(text), text); });
        return parsed;
    }

    std::vector<Domain> domains() const {
        std::set<Domain> parsed;
        for (const std::string& text : domains_) {
            parsed.insert(value_or_bad_usage(Domain::parse(text), "the domain"));
        }
        return {parsed.begin(), parsed.end()};
    }

    int report_on_members() const {
        const auto within = parse_duration(to_lower(without_spaces(expiring_.value_or(""))));
        if (expiring_ && !within) {
            throw BadUsage{{"--expiring is not valid: it must be such as 24h or 30d"}};
        }
        return report_members(config(), domains(), within, output());
    }

    void add_members() {
        CLI::App& members = group("members", "Say who may have keys");
        auto* sync = report(members, "sync", "Admit those on a list, and take everyone else's keys away", [this] {
            return sync_members(
                config(), {{files_.begin(), files_.end()}, domains(), columns_, is_dry_run_, is_confirmed_}, output());
        });
        sync->add_option("file", files_, "Plain addresses, CSV or LDIF; - for standard input. Several make one list")
            ->required();
        sync->add_option("--column", columns_, "A column of people's own addresses, where that is in doubt")
            ->type_name("HEADING")
            ->allow_extra_args(false);
        sync->add_flag("--dry-run", is_dry_run_, "Only say what would happen");
        sync->add_flag("--yes", is_confirmed_, "Even remove more than a tenth of a domain's people");
        auto* off = report(members, "off", "Drop a domain's list, so that anyone in it may enrol",
                           [this] { return open_domains(config(), domains(), output()); });
        auto* block = report(members, "block", "Take someone's keys away, and keep them out whatever a list says",
                             [this] { return block_members(config(), addresses(), output()); });
        auto* unblock = report(members, "unblock", "Lift a block",
                               [this] { return unblock_members(config(), addresses(), output()); });
        auto* chase = report(members, "report", "List who has no key, and which keys are unsigned or weak",
                             [this] { return report_on_members(); });
        chase->add_option("--expiring", expiring_, "List the keys that expire within this time instead, such as 30d")
            ->type_name("TIME");
        for (CLI::App* each : {block, unblock}) {
            each->add_option("address", addresses_, "The mail addresses; their aliases count too")->required();
        }
        for (const auto& [each, purpose] :
             {std::pair{sync, "A domain that the list governs; else those that are in it"},
              {off, "The domain"},
              {chase, "Only this domain"}}) {
            each->add_option("--domain", domains_, purpose)->allow_extra_args(false)->required(each == off);
        }
    }

    void add_queue() {
        CLI::App& queue = group("queue", "Look after outgoing mail");
        report(queue, "list", "List the mail that waits", [this] { return list_queue(config(), output()); });
        auto* retry = report(queue, "retry", "Try one mail, or all, again now",
                             [this] { return retry_queued(config(), mail_id_, output()); });
        auto* drop = report(queue, "drop", "Give up on one mail, or with --all on all", [this] {
            if (!mail_id_ && !wants_all_) {
                throw BadUsage{{"give the id of a mail, or --all"}};
            }
            return drop_queued(config(), mail_id_, output());
        });
        for (CLI::App* each : {retry, drop}) {
            auto* id = each->add_option("id", mail_id_, "As `queue list` shows it");
            each->add_flag("--all", wants_all_, "All mail")->excludes(id);
        }
    }

    void add_zone() {
        CLI::App& zone = group("zone", "Look after what is published to DNS");
        report(zone, "print", "Print it all as a zone fragment", [this] {
            return print_zone(config(), wants_generic_, output());
        })->add_flag("--generic", wants_generic_, "Write OPENPGPKEY as TYPE61, for older servers");
        report(zone, "sync", "Compare it all with the server, and mend what differs",
               [this] { return sync_zone(config(), output()); });
        report(zone, "tkey", "Show which TKEY modes the server supports",
               [this] { return probe_tkey(config(), output()); });
    }

    void add_safekeeping() {
        report(app_, "backup", "Copy the store and the secrets into one new file",
               [this] { return backup(config(), file_, output()); })
            ->add_option("file", file_, "The file to create; - for standard output")
            ->required();
        auto* restoring = report(app_, "restore", "Fill an empty state from a backup and the journal", [this] {
            restore_.sends_mail = !wants_no_mail_;
            return restore(config(), restore_, output());
        });
        restoring->add_option("file", restore_.file, "The backup; - for standard input")->required();
        restoring->add_option("--journal", restore_.journal, "Replay every later change from this folder")
            ->type_name("DIR");
        restoring
            ->add_flag("--accept-loss", restore_.accepts_loss, "Restore the backup as it is, with keys revoked since")
            ->excludes("--journal");
        add_no_mail(restoring);
        report(app_, "verify", "Check the store, every seal, the key log, the history and the journal",
               [this] { return verify(config(), output()); });
        auto* rotation =
            report(app_, "rotate-seal", "Put the store under a new seal key; stop every dkad that uses it first",
                   [this] { return rotate_seal(config(), has_leaked_, is_confirmed_, output()); });
        rotation->add_flag("--leaked", has_leaked_, "Also retire the ACME and OpenPGP keys that the store holds");
        auto* new_log = report(group("log", "Look after the key transparency log"), "new",
                               "End the log, and begin another under a new key",
                               [this] { return replace_log(config(), is_confirmed_, output()); });
        for (CLI::App* each : {rotation, new_log}) {
            each->add_flag("--yes", is_confirmed_, "Do not ask before ending the key log");
        }
    }

    std::string config_file_ = "/etc/dkad/dkad.toml";
    InitOptions init_;
    doctor::Options doctor_;
    ImportOptions import_;
    RestoreOptions restore_;
    std::optional<std::string> address_;
    std::optional<std::string> domain_;
    std::optional<std::string> selector_;
    std::optional<std::string> fingerprint_;
    std::optional<std::string> since_;
    std::optional<std::string> expiring_;
    std::vector<std::string> addresses_;
    std::vector<std::string> domains_;
    std::vector<std::string> files_;
    std::vector<std::string> columns_;
    std::string file_;
    std::optional<std::string> mail_id_;
    bool wants_json_ = false;
    bool wants_all_ = false;
    bool wants_no_mail_ = false;
    bool wants_reference_ = false;
    bool wants_generic_ = false;
    bool wants_variants_ = false;
    bool is_confirmed_ = false;
    bool is_dry_run_ = false;
    bool has_leaked_ = false;
};

}  // namespace
}  // namespace dka::commands

int main(int argc, char** argv) {
    using namespace dka;
    // A peer that hangs up, or a file that outgrows its limit, must be an error and not the end of the process.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    // Every file and folder is created with the mode that it needs, and the caller's mask must not narrow that.
    ::umask(022);
    try {
        return commands::CommandLine().run(argc, argv);
    } catch (const commands::BadUsage& bad) {
        for (const std::string& fault : bad.faults) {
            console::complain("{}", fault);
        }
        return commands::exit_bad_usage;
    } catch (const std::exception& failure) {
        console::complain("dkad: {}", failure.what());
        return commands::exit_failed;
    }
}
