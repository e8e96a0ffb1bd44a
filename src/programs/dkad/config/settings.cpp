#include "dka/programs/dkad/config/settings.hpp"

#include "apertoid_settings.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/protocol/record.hpp"
#include "dka/net/smtp/server.hpp"

namespace dka::config {
namespace {

using namespace std::chrono_literals;
using net::Endpoint;
using net::Network;
using enum Setting::Takes;

constexpr auto required = Setting::required;
constexpr auto unset = Setting::unset;
constexpr std::size_t kib = 1024;
constexpr std::size_t gib = kib * kib * kib;
constexpr std::size_t plenty = 1'000'000'000'000;

template <class Target, class T>
Result<void> set(Target& target, Result<T> value) {
    return std::move(value).map([&](T read) { target = static_cast<Target>(std::move(read)); });
}

// Without a default, the port must be given.
template <std::uint16_t default_port>
struct SocketAddress : Endpoint {
    static Result<SocketAddress> parse(std::string_view text) {
        return net::parse_endpoint(text, default_port).map([](const Endpoint& read) { return SocketAddress{read}; });
    }
};
using ListenAddress = SocketAddress<0>;
using DnsServer = SocketAddress<53>;

template <class Target, std::derived_from<Target> T>
Result<void> set(std::vector<Target>& target, Result<std::vector<T>> value) {
    return value.map([&](const std::vector<T>& read) { target.assign(read.begin(), read.end()); });
}

Result<void> read_dkim_selector(const Value& value, Config& config) {
    return set(config.outbound.dkim_selector,
               value.as<Selector>().map([](const Selector& name) { return name.str(); }));
}

// It goes into a mail header.
Result<void> read_organization(const Value& value, Config& config) {
    constexpr std::size_t longest = 200;
    const auto name = value.text();
    if (name && (name->size() > longest || printable(*name) != *name)) {
        return fail("must have at most {} bytes, and no control characters", longest);
    }
    return set(config.policy.organization, name.map([](const std::string& text) { return std::string(trim(text)); }));
}

// Other programs want it as a URL.
struct Contact : Address {
    static Result<Contact> parse(std::string_view text) {
        take_prefix(text, "mailto:");
        return Address::parse(text).map([](const Address& read) { return Contact{read}; });
    }
};

struct TimeBefore : Seconds {
    static Result<TimeBefore> parse(std::string_view text) {
        return Value(std::string(text), {})
            .duration(1h, 365 * 24h)
            .map([](Seconds read) { return TimeBefore{read}; })
            .map_error([](const std::string& why) { return "it " + why; });
    }
};

// RFC 2142 gives those up to *-request.
constexpr std::string_view usual_roles =
    R"(["info", "marketing", "sales", "support", "abuse", "noc", "security", "postmaster", "hostmaster", "usenet", )"
    R"("news", "webmaster", "www", "uucp", "ftp", "list", "*-request", "root", "admin", "admins", "administrator", )"
    R"("sysadmin", "daemon", "mailer-daemon", "all", "all-*", "*-all", "everyone", "everybody", "staff", "team", )"
    R"("*-team", "*-list", "*-owner", "owner-*", "*-bounces", "noreply", "no-reply", "no_reply", "donotreply", )"
    R"("do-not-reply", "contact", "hello", "office", "help", "helpdesk", "it", "hr", "jobs", "careers", "accounts", )"
    R"("billing", "finance", "legal", "privacy", "press"])";

Result<void> read_more_certificates(const Value& value, Config& config) {
    return value.tables({"certificate", "private_key"}).map([&](const Value::Tables& tables) {
        for (const Value::Table& table : tables) {
            config.tls.more.push_back({value.path_of(table.at("certificate")), value.path_of(table.at("private_key"))});
        }
    });
}

// clang-format off
#define READS(target, reader) [](const Value& value, Config& config) { return set(config.target, value.reader); }

const Setting table[] = {
    {"hostname", required, restart,
     "This server's name, which each domain's `_dka` TXT record points at. People write to `register@` this name.",
     READS(policy.hostname, as<Domain>())},
    {"domains", required, reload,
     "The mail domains whose addresses may enrol. A subdomain must be listed separately.",
     READS(policy.domains, list_of<Domain>())},
    {"state_dir", R"("/var/lib/dkad")", restart,
     "The folder for the SQLite database and the secret keys.",
     READS(state_dir, path())},
    {"threads", unset, restart,
     "Threads that answer lookups. Unset: one for each core.",
     READS(threads, number(1, 256))},
    {"organization", unset, reload,
     "Your organisation's name, such as `\"Example Ltd\"`. It is the sender's name in dkad's mail, and heads the web "
     "page.",
     read_organization},
    {"language", R"("en")", reload,
     "The language of mail and of the web page, for people who ask for none that dkad has: `\"en\"`, `\"de\"`, "
     "`\"es\"`, `\"fr\"` or `\"ja\"`.",
     READS(policy.language, as<language::Language>())},
    {"contact", unset, reload,
     "How the public can reach you, as shown on the web page and in notices to owners. Unset: `postmaster@` the "
     "hostname.",
     READS(policy.contact, text())},
    {"retention", unset, reload,
     "A sentence of your own for the web page, on how long you keep logs and backups. It is not translated.",
     READS(retention, text())},

    {"tls.certificate", unset, reload,
     "The PEM certificate and its chain, for HTTPS and STARTTLS. It is read again whenever it changes. Required unless "
     "`acme.enabled` is on.",
     READS(tls.files.certificate, path())},
    {"tls.private_key", unset, reload,
     "The certificate's private key, as PEM without a passphrase.",
     READS(tls.files.private_key, path())},
    {"tls.more", unset, reload,
     "Certificates for other host names, chosen by SNI: `[[tls.more]]` tables, each with a `certificate` and a "
     "`private_key`.",
     read_more_certificates},
    {"tls.min_version", R"("1.2")", reload,
     "The oldest TLS version allowed: `\"1.2\"` or `\"1.3\"`. A stricter system policy wins.",
     READS(tls.options.needs_1_3, one_of({"1.2", "1.3"}))},
    {"tls.ciphers", unset, reload,
     "An OpenSSL cipher list for TLS 1.2. Unset: the system's policy.",
     READS(tls.options.ciphers, text())},
    {"tls.groups", unset, reload,
     R"(Key-exchange groups, such as `"X25519:P-256"`. Unset: the system's policy.)",
     READS(tls.options.groups, text())},

    {"acme.enabled", "false", reload,
     "Gets and renews a TLS certificate for each of dkad's host names. Turning it on accepts the certificate "
     "authority's terms.",
     READS(acme.enabled, boolean())},
    {"acme.directory", R"("https://acme-v02.api.letsencrypt.org/directory")", reload,
     "The certificate authority's directory URL.",
     READS(acme.directory, as<acme::HttpsUrl>())},
    {"acme.contact", unset, reload,
     "A mail address at which the certificate authority can reach you.",
     READS(acme.contact, as<Contact>())},
    {"acme.ca_file", unset, reload,
     "CA certificates for verifying the ACME server's own HTTPS, in place of the system's.",
     READS(acme.ca_file, path())},
    {"acme.eab_key_id", unset, reload,
     "The key identifier, if the certificate authority requires external account binding (EAB).",
     READS(acme.eab_key_id, text())},
    {"acme.eab_key_file", unset, reload,
     "A file that holds the EAB MAC key, in base64 as the certificate authority gave it.",
     READS(acme.eab_key_file, path())},

    {"https.listen", R"(["0.0.0.0:443", "[::]:443"])", restart,
     "The addresses on which HTTPS is served.",
     READS(web.https_listen, list_of<ListenAddress>())},
    {"https.page", "true", reload,
     "Serves the web page at `/`, and links to it from the token mail.",
     READS(policy.has_page, boolean())},
    {"http.listen", "[]", restart,
     "Addresses on which the same routes are served as plain HTTP, for a reverse proxy that adds TLS.",
     READS(web.http_listen, list_of<ListenAddress>())},
    {"http.proxies", "[]", reload,
     "Networks whose `X-Forwarded-For` header is trusted, over both HTTP and HTTPS.",
     READS(web.proxies, list_of<Network>())},

    {"smtp.listen", R"(["0.0.0.0:25", "[::]:25"])", restart,
     "The addresses on which mail is received.",
     READS(smtp.listen, list_of<ListenAddress>())},
    {"smtp.proxies", "[]", reload,
     "Networks whose connections must start with a PROXY protocol header, version 1 or 2.",
     READS(smtp.proxies, list_of<Network>())},
    {"smtp.forwarders", "[]", reload,
     "The networks of your mail servers that forward mail to dkad. Refusing their mail would make them send a bounce, "
     "so dkad logs it and drops it instead. They are exempt from the per-client limits on mail.",
     READS(smtp.forwarders, list_of<Network>())},
    {"smtp.postmaster", unset, reload,
     "The address to which mail for `postmaster@` is forwarded. If it is unset or cannot be delivered to, that mail "
     "goes into the Maildir `postmaster` in `state_dir`.",
     READS(smtp.postmaster, as<Address>())},

    {"outbound.transport", R"("mx")", reload,
     "How dkad sends mail: `\"mx\"` directly, `\"relay\"` through a server of yours, or `\"maildir\"` into a folder.",
     READS(outbound.transport, one_of({"mx", "relay", "maildir"}))},
    {"outbound.relay", unset, reload,
     "The relay, as `smtp://host:port` or `smtps://host:port`. It needs a valid TLS certificate unless it is on "
     "loopback.",
     READS(outbound.relay, as<delivery::RelayUrl>())},
    {"outbound.username", unset, reload,
     "The user name for logging in to the relay.",
     READS(outbound.username, text())},
    {"outbound.password_file", unset, reload,
     "A file that holds the password for that login.",
     READS(outbound.password_file, path())},
    {"outbound.ca_file", unset, reload,
     "CA certificates for verifying MX hosts, MTA-STS policy hosts and the relay, in place of the system's. If it is "
     "set, even a relay on loopback is verified.",
     READS(outbound.ca_file, path())},
    {"outbound.tls", R"("verified")", reload,
     "`\"verified\"` sends only to MX hosts with a verified certificate. `\"opportunistic\"` also sends in clear or to "
     "any certificate, so that anyone on the path can take a token. DANE and MTA-STS are enforced either way.",
     READS(outbound.needs_verified_tls, one_of({"opportunistic", "verified"}))},
    {"outbound.timeout", R"("5m")", reload,
     "How long to wait for a mail server's greeting, or its reply to a command. The message itself gets twice as "
     "long. RFC 5321 asks for no less than the default.",
     READS(outbound.timeout, duration(1s, 1h))},
    {"outbound.maildir", unset, reload,
     "The folder for `transport = \"maildir\"`. Unset: `outgoing` in `state_dir`.",
     READS(outbound.maildir, path())},
    {"outbound.mx_port", "25", reload,
     "The port to connect to with `transport = \"mx\"`.",
     READS(outbound.mx_port, number(1, UINT16_MAX))},
    {"outbound.dkim_selector", R"("dka1")", reload,
     "The DKIM selector of the key that signs dkad's mail. The key is `secrets/dkim-NAME.pem` in `state_dir`.",
     read_dkim_selector},

    {"mta_sts.mode", R"("enforce")", reload,
     "The mode of the MTA-STS policy that dkad serves for its own hostname: `\"enforce\"`, `\"testing\"` or "
     "`\"none\"`.",
     READS(mta_sts.mode, one_of({"enforce", "testing", "none"}))},
    {"mta_sts.mx", unset, reload,
     "The MX hosts that this policy lists; with `[]`, no policy is served. Unset: the hostname itself, or no policy "
     "if the hostname is one of `domains`.",
     READS(mta_sts.hosts, list_of<delivery::HostPattern>())},
    {"mta_sts.max_age", R"("7d")", reload,
     "How long senders may cache this policy.",
     READS(mta_sts.max_age, duration(1h, 365 * 24h))},

    {"dns.servers", "[]", restart,
     "Recursive resolvers, as `address` or `address:port`. Empty: the system's. dkad believes DNSSEC results "
     "only if all that are named here are on loopback, so those must validate; or from the system's, if "
     "`resolv.conf` has `options trust-ad`.",
     READS(dns_servers, list_of<DnsServer>())},

    {"registration.token_lifetime", R"("1h")", reload,
     "How long a token works. Under 30 minutes draws a warning, as greylisting can outlast it.",
     READS(policy.token_lifetime, duration(1s, store::longest_token_lifetime))},
    {"registration.payload", R"("strict")", reload,
     "`\"strict\"` requires the JSON of a reply to stand alone. `\"tolerant\"` also finds and repairs JSON amid other "
     "text, which departs from a MUST of the draft.",
     READS(policy.payload_mode, one_of({"strict", "tolerant"}))},
    {"registration.attached_keys", "false", reload,
     "Also enrols a reply that has the word `publish` on its first line and a public key file attached, with no JSON. "
     "This departs from a MUST of the draft.",
     READS(policy.takes_attached_keys, boolean())},
    {"registration.aliases", "[]", reload,
     "Further addresses whose mail you forward to `register@`. A DKIM signature counts only if the mail is addressed "
     "to dkad: to one of these, to `register@` the hostname, or to `register-dka@` one of `domains`.",
     READS(policy.aliases, list_of<Address>())},
    {"registration.require_dkim", "false", reload,
     "Rejects replies that have no valid DKIM signature from the sender's own domain.",
     READS(policy.require_dkim, boolean())},
    {"registration.deny", usual_roles, reload,
     "Role addresses, which get no token. Each is a local part or a whole address, in which `*` stands for any text. "
     "Case and `+tag` are ignored. Your list replaces this one.",
     READS(policy.roles.denied, list_of<registration::AddressPattern>())},
    {"registration.allow", "[]", reload,
     "Exceptions to `deny`, in the same form. They do not make anyone a member.",
     READS(policy.roles.allowed, list_of<registration::AddressPattern>())},
    {"registration.remind_before", R"(["30d", "7d"])", reload,
     "How long before an OpenPGP key or a certificate expires its owner gets a letter. `[]` sends none.",
     READS(policy.remind_before, list_of<TimeBefore>())},

    {"addresses.case_sensitive", "false", restart,
     "For a mail system on which `Bob@` and `bob@` are two people. No lookup then ignores letter case, and nor do "
     "members and blocks.",
     READS(policy.letter_case, boolean())},

    {"limits.lookups_per_minute", "600", reload,
     "How many lookups one client may make. A client is an IPv4 address, or an IPv6 /64. A 304 counts as a tenth.",
     READS(web.lookups_per_minute, number(1, plenty))},
    {"limits.mails_per_address_per_hour", "20", reload,
     "How many token mails one address may be sent. Rejection mails are counted separately, against the same number. "
     "DKIM-signed requests have their own two counts, so that forged mail cannot lock the owner out.",
     READS(policy.mails_per_address_per_hour, number(1, plenty))},
    {"limits.mails_per_hour", "10000", reload,
     "How many token and rejection mails dkad sends to all addresses together. DKIM-signed requests are counted "
     "separately, against the same number.",
     READS(policy.mails_per_hour, number(1, plenty))},
    {"limits.mails_per_client_per_hour", unset, reload,
     "How many of those one client's mail may cause. Unset: a tenth of them, but no fewer than one address may be "
     "sent, unless that is over half.",
     READS(policy.mails_per_client_per_hour, number(1, plenty))},
    {"limits.trusted_networks", "[]", reload,
     "Networks that are exempt from all per-client limits, such as your own mail servers.",
     READS(trusted_networks, list_of<Network>())},
    {"limits.message_size", R"("2MiB")", reload,
     "The largest mail that is accepted.",
     READS(smtp.message_size, size(kib, smtp::largest_message))},
    {"limits.key_size", R"("512KiB")", reload,
     "The largest key file, after base64 decoding.",
     READS(policy.key_limits.key_size, size(1, widest_key_limits.key_size))},
    {"limits.metadata_size", R"("16KiB")", reload,
     "The largest metadata, which is the JSON object that an owner may publish with a key.",
     READS(policy.key_limits.metadata_size, size(2, widest_key_limits.metadata_size))},
    {"limits.metadata_depth", "32", reload,
     "How deeply that JSON may be nested.",
     READS(policy.key_limits.metadata_depth, number(1, widest_key_limits.metadata_depth))},
    {"limits.selectors_per_address", "100", reload,
     "How many keys one address may have.",
     READS(policy.selectors_per_address, number(1, 100'000))},
    {"limits.postmaster_size", R"("64MiB")", reload,
     "How much mail for the postmaster may be queued or kept. One client may fill an eighth.",
     READS(smtp.postmaster_size, size(kib, 16 * gib))},
    {"limits.smtp_connections", "500", reload,
     "How many SMTP connections may be open at once.",
     READS(smtp.connections.overall, number(1, plenty))},
    {"limits.smtp_connections_per_client", "50", reload,
     "How many SMTP connections one client may have open.",
     READS(smtp.connections.per_client, number(1, plenty))},
    {"limits.smtp_idle_time", R"("5m")", reload,
     "How long to wait for an SMTP client's next command.",
     READS(smtp.idle_time, duration(1s, 1h))},
    {"limits.https_connections", "12000", reload,
     "How many HTTPS connections may be open at once. Plain HTTP is counted separately, against the same number.",
     READS(web.connections.overall, number(1, plenty))},
    {"limits.https_connections_per_client", "256", reload,
     "How many HTTPS connections one client may have open.",
     READS(web.connections.per_client, number(1, plenty))},
    {"limits.https_idle_time", R"("60s")", reload,
     "How long an idle connection is kept open between requests.",
     READS(web.idle_time, duration(1s, 1h))},

    {"limits.cache_size", R"("128MiB")", restart,
     "Memory for cached lookup answers. Each takes about 650 bytes more than its JSON. WKD and HKP have half as much "
     "again.",
     READS(web.cache_size, size(0, 1024 * gib))},

    {"sandbox.allow_unconfined", "false", restart,
     "Parses mail and key files even where the kernel or container has no seccomp, so that a fault in a parser can "
     "reach the secrets. Otherwise mail is deferred there.",
     READS(if_unconfined, boolean())},

    {"store.url", unset, restart,
     "A `postgresql://` URL, for a database that several dkad nodes can share. Unset: SQLite in `state_dir`.",
     READS(store_url, as<store::PostgresUrl>())},

    {"history.keep", R"("90d")", reload,
     "How long each change of a key stays in the history and the journal. A backup that is older than this can be "
     "restored only with `--accept-loss`.",
     READS(history.keep, duration(24h, 36500 * 24h))},
    {"history.journal", unset, restart,
     "The folder of the journal, which lets a restore replay every change since its backup. It is best on another "
     "volume. Unset: `journal` in `state_dir`.",
     READS(history.journal, path())},

    {"metrics.listen", "[]", restart,
     "The addresses on which `/metrics`, `/healthz` and `/readyz` are served, without TLS.",
     READS(metrics_listen, list_of<ListenAddress>())},

    {"openpgp.enabled", "false", restart,
     "Serves the OpenPGP Web Key Directory (WKD), and accepts its update protocol by mail to `key-submission@` the "
     "hostname.",
     READS(openpgp.enabled, boolean())},
    {"openpgp.hkp", "false", restart,
     "Also answers as an HKP key server, by address, fingerprint or key ID. This turns `openpgp.enabled` on.",
     READS(policy.has_key_server, boolean())},
    {"openpgp.selector", R"("openpgp")", restart,
     "The selector under which WKD, HKP and OPENPGPKEY look for an address's OpenPGP key. The web page and attached "
     "keys put OpenPGP keys there.",
     READS(policy.openpgp_selector, as<Selector>())},

    {"transparency.enabled", "false", restart,
     "Serves the key log, a public log of key changes, which `dkad init` creates once this is on. If a log exists, "
     "changes are added to it even while this is off.",
     READS(transparency.enabled, boolean())},
    {"transparency.witnesses", "[]", reload,
     "The witnesses that cosign the key log's checkpoints, each as `\"VKEY URL\"`: its Ed25519 verifier key, and its "
     "submission prefix.",
     READS(transparency.witnesses, list_of<keylog::WitnessAddress>())},
    {"transparency.ca_file", unset, reload,
     "CA certificates for verifying the witnesses' HTTPS, in place of the system's.",
     READS(transparency.ca_file, path())},

    {"zone.server", unset, reload,
     "The primary name server that gets dynamic updates (RFC 2136), as `address` or `address:port`. Unset: nothing is "
     "published in DNS.",
     READS(zone.server, as<DnsServer>())},
    {"zone.tsig_key_file", unset, reload,
     "The TSIG key that signs the updates, as `tsig-keygen` writes it.",
     READS(zone.tsig_key_file, path())},
    {"zone.openpgpkey", "false", reload,
     "Publishes an OPENPGPKEY record for each OpenPGP key under `openpgp.selector`.",
     READS(zone.content.has_openpgpkeys, boolean())},
    {"zone.locator", "false", reload,
     "Publishes each domain's locator: the `_dka` TXT record that points at this server.",
     READS(zone.content.has_locators, boolean())},
    {"zone.ttl", R"("1h")", reload,
     "The TTL of the published records. That of a revoked ApertoID agent is at most five minutes.",
     READS(zone.content.ttl, duration(1s, 24h))},
    {"zone.allow_walkable", "false", reload,
     "Publishes OPENPGPKEY records even in a zone with plain NSEC, whose names anyone can list.",
     READS(zone.may_be_walkable, boolean())},
    {"zone.tkey", R"("off")", reload,
     "`\"try\"` negotiates short-lived TSIG keys by TKEY if the name server supports that. `\"require\"` sends no "
     "update without one. `\"off\"` uses only the key file.",
     READS(zone.tkey, one_of({"off", "try", "require"}))},
    {"zone.tkey_lifetime", R"("1h")", reload,
     "The lifetime that dkad requests for a key negotiated by TKEY.",
     READS(zone.tkey_lifetime, duration(4s, 30 * 24h))},
    {"apertoid.policy", unset, reload,
     "ApertoID policies to publish: `[[apertoid.policy]]` tables, each with a `domain`, a `policy` and optionally a "
     "`rua`.",
     read_apertoid_policies},
    {"apertoid.agent", unset, reload,
     "ApertoID agents to publish: `[[apertoid.agent]]` tables, each with a `domain`, a `selector`, either `url` or "
     "`include`, and optionally `type`, `key_address` and `key_selector`.",
     read_apertoid_agents},

    {"log.level", R"("info")", reload,
     "`\"debug\"`, `\"info\"`, `\"warning\"` or `\"error\"`. Each mail, and each change of a key, is logged at "
     "`\"info\"`.",
     READS(log_level, one_of({"debug", "info", "warning", "error"}))},
    {"log.format", R"("text")", reload,
     "`\"text\"`, or `\"json\"` for one JSON object on each line.",
     READS(log_format, one_of({"text", "json"}))},
};
// clang-format on

}  // namespace

std::span<const Setting> settings() {
    return table;
}

std::string settings_reference() {
    std::string reference = "| Key | Default | Change takes | Meaning |\n|---|---|---|---|\n";
    for (const Setting& setting : table) {
        const bool is_toml = setting.default_value != required && setting.default_value != unset;
        reference +=
            fmt::format("| `{0}` | {1}{2}{1} | {3} | {4} |\n", setting.key, is_toml ? "`" : "", setting.default_value,
                        setting.takes == reload ? "reload" : "restart", setting.meaning);
    }
    return reference;
}

}  // namespace dka::config
