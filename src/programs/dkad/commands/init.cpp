#include "commands.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/net/io/listener.hpp"
#include "dka/net/tls/self_signed.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/journal_status.hpp"

namespace dka::commands {
namespace {

using console::say;

constexpr std::string_view acme_section = R"([acme]
enabled = true                      # certificates from Let's Encrypt, under its terms
# contact = "you@example.com"
)";

constexpr std::string_view tls_section = R"([tls]
# Self-signed at first. Add [acme] with enabled = true, or have the certbot hook put real ones here.
certificate = {}
private_key = {}
)";

constexpr std::string_view log_section = R"(
[transparency]
enabled = true                      # a public log of every change of a key
# witnesses = ["VKEY URL"]
)";

// A script is never asked.
bool offer_acme() {
    if (!console::is_interactive()) {
        return false;
    }
    say("dkad can get and renew its certificates from Let's Encrypt, through port 443.");
    say("That takes your consent to the Subscriber Agreement at https://letsencrypt.org/repository/");
    return console::confirm("Do you agree, and want that?");
}

// A JSON string is a TOML string too.
std::string naming_lines(const InitOptions& options) {
    std::vector<std::string> domains;
    domains.reserve(options.domains.size());
    for (const std::string& domain : options.domains) {
        domains.push_back(json_quote(value_or_bad_usage(Domain::parse(domain), "--domain " + domain).str()));
    }
    return fmt::format("hostname  = {}\ndomains   = [{}]",
                       json_quote(value_or_bad_usage(Domain::parse(options.hostname), "--hostname").str()),
                       join(domains, ", "));
}

std::string service_config(const InitOptions& options) {
    const Path state_dir = std::filesystem::absolute(options.state_dir.empty() ? "/var/lib/dkad" : options.state_dir);
    const std::string certificates =
        options.has_acme.value_or(false)
            ? std::string(acme_section)
            : fmt::format(tls_section, json_quote((state_dir / "tls/fullchain.pem").string()),
                          json_quote((state_dir / "tls/privkey.pem").string()));
    return fmt::format(R"(# Every setting: dkad check-config --reference
{}
state_dir = {}
# organization = "Example Ltd"      # the sender's name in mail and on the page
# language     = "en"               # or de, es, fr, ja: for those who ask for none of them

{}
[registration]
# attached_keys = true              # people may reply "publish" with their key attached; departs from the draft

[smtp]
# postmaster = "you@example.com"    # or else that mail stays in state_dir

[outbound]
transport = "mx"                    # or "relay", if port 25 is blocked on the way out
# relay         = "smtps://mail.example.com"
# username      = "dkad"
# password_file = "relay-password"
)",
                       naming_lines(options), json_quote(state_dir.string()), certificates);
}

std::string trial_config(InitOptions options) {
    options.hostname = options.hostname.empty() ? "dka.example.com" : options.hostname;
    options.domains = options.domains.empty() ? std::vector<std::string>{"example.com"} : options.domains;
    return fmt::format(R"(# A trial: it listens on loopback alone, and its mail goes into a folder.
{}
state_dir = "state"

[tls]
certificate = "fullchain.pem"       # from the throwaway authority in ca.pem
private_key = "privkey.pem"

[https]
listen = ["127.0.0.1:{}"]

[smtp]
listen = ["127.0.0.1:{}"]

[outbound]
transport = "maildir"
maildir   = "mail"
)",
                       naming_lines(options), net::free_loopback_port(8443), net::free_loopback_port(2525));
}

void write_config(const Path& file, const std::string& text) {
    value_or_bad_usage(parse_config(text, file));
    std::filesystem::create_directories(std::filesystem::absolute(file).parent_path());
    create_file(file, text, Access::everyone_reads);
    say("Created {}", file.string());
}

void create_certificate(const Config& config, bool is_trial) {
    const net::CertificateFiles& files = config.tls.files;
    const Path config_folder = std::filesystem::absolute(config.file).lexically_normal().parent_path();
    const bool is_state = is_within(files.private_key, config.state_dir);
    // A path anywhere else belongs to another program, such as certbot.
    if (files.certificate.empty() || is_present(files.certificate) || is_present(files.private_key) ||
        !(is_state || is_within(files.private_key, config_folder))) {
        return;
    }
    const std::string& host = config.hostname().str();
    const auto issued = is_trial ? net::trial_certificate(std::vector<std::string>{
                                       host, delivery::policy_host(config.hostname()), "localhost", "127.0.0.1"})
                                 : net::self_signed_certificate(std::vector{host});
    std::optional<ActingAsOwner> acting;
    if (is_state) {
        acting.emplace(config.state_dir);
        create_private_directory(files.private_key.parent_path());
    }
    std::filesystem::create_directories(files.private_key.parent_path());
    std::filesystem::create_directories(files.certificate.parent_path());
    const bool is_one_file = files.certificate == files.private_key;
    create_file(files.private_key, issued.private_key + (is_one_file ? issued.certificate : ""), Access::owner_only);
    give_to_owner(files.private_key, config.state_dir);
    if (!is_one_file) {
        create_file(files.certificate, issued.certificate, is_state ? Access::owner_only : Access::everyone_reads);
    }
    if (is_trial && !is_present(config_folder / "ca.pem")) {
        create_file(config_folder / "ca.pem", issued.authority, Access::everyone_reads);
    }
    say("Created {} ({})", files.certificate.string(), is_trial ? "for the trial" : "self-signed");
}

void create_state(const Config& config, bool is_trial) {
    const State state(config);
    state.create_folder();
    {
        const ActingAsOwner acting(config.state_dir);
        for (const Path& path : state.create_contents()) {
            say("Created {}", path.string());
        }
        if (config.transparency.enabled) {
            create_log(config);
        }
        const auto store = state.open_store();
        sync_journal_or_warn(*store, "Enrolments wait until that is mended.");
        if (store::shares_disk_with_journal(*store, state.location())) {
            console::complain("warning: {}. To prevent that, {}.", advice_on_shared_disk(config), fix_for_shared_disk);
        }
    }
    create_certificate(config, is_trial);
}

void explain_trial(const Config& config) {
    const Path folder = config.file.parent_path();
    say("");
    say("Start it:     dkad serve --config {}", config.file.string());
    if (!config.smtp.listen.empty() && !config.web.https_listen.empty()) {
        const std::string user = "alice@" + config.policy.domains.front().str();
        say("Write to it:  swaks --server {} --from {} --to {}", net::to_string(config.smtp.listen.front()), user,
            registration_mailbox(config.hostname()));
        say("Its answers:  {}", (config.outbound.maildir / "new").string());
        say("Look up:      curl --cacert {} 'https://{}{}?email_address={}'", (folder / "ca.pem").string(),
            net::to_string(config.web.https_listen.front()), lookup_path, user);
    }
}

void mention_attached_keys(const Config& config, std::string_view lead) {
    if (!config.policy.takes_attached_keys) {
        say("{}To let people enrol by just attaching their key, set attached_keys = true under [registration].", lead);
    }
}

void check_options_agree(const Config& config, const InitOptions& options) {
    const auto is_served = [&](const std::string& domain) {
        return is_among(value_or_bad_usage(Domain::parse(domain), "--domain " + domain), config.policy.domains);
    };
    if ((!options.hostname.empty() && Domain::parse(options.hostname) != config.hostname()) ||
        !std::ranges::all_of(options.domains, is_served)) {
        throw BadUsage{
            {fmt::format("{} exists and names another hostname or other domains. init never overwrites it: "
                         "edit it, and run `dkad init` without them",
                         config.file.string())}};
    }
    if (options.has_acme.value_or(config.acme.enabled) != config.acme.enabled) {
        throw BadUsage{{fmt::format("{} exists, and init never overwrites it: set enabled = {} under [acme] there",
                                    config.file.string(), !config.acme.enabled)}};
    }
    if (options.has_log && !config.transparency.enabled) {
        throw BadUsage{
            {fmt::format("{} exists, and init never overwrites it: set enabled = true under [transparency] there, and "
                         "run `dkad init` again",
                         config.file.string())}};
    }
}

}  // namespace

int init(const Path& config_file, InitOptions options) {
    const bool is_trial = !options.trial_folder.empty();
    const Path file = is_trial ? Path(options.trial_folder) / "dkad.toml" : config_file;
    if (!is_present(file)) {
        if (!is_trial && (options.hostname.empty() || options.domains.empty())) {
            throw BadUsage{
                {fmt::format("there is no {}; give --hostname and --domain to write one, or --local DIR for "
                             "a trial",
                             file.string())}};
        }
        if (!is_trial && !options.has_acme) {
            // A mistake in the names should show before the question does.
            naming_lines(options);
            options.has_acme = offer_acme();
        }
        write_config(
            file,
            (is_trial ? trial_config(options) : service_config(options)).append(options.has_log ? log_section : ""));
    }
    const Config config = value_or_bad_usage(load_config(file));
    check_options_agree(config, options);
    create_state(config, is_trial);
    if (is_trial) {
        explain_trial(config);
        mention_attached_keys(config, "");
        return exit_done;
    }
    say("");
    print_dns_records(config, Output::for_people);
    say("");
    say("; Publish these, {}start the service, and run `dkad doctor`.",
        config.acme.enabled ? "" : "get a certificate, ");
    mention_attached_keys(config, "; ");
    return exit_done;
}

}  // namespace dka::commands
