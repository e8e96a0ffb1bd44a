#include "dka/config/settings.hpp"

#include "apertoid_settings.hpp"
#include "dka/base/text.hpp"
#include "dka/protocol/record.hpp"
#include "dka/smtp/server.hpp"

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

struct DnsServer : Endpoint {
    static Result<DnsServer> parse(std::string_view text) {
        return Endpoint::parse(text, 53).map([](const Endpoint& read) { return DnsServer{read}; });
    }
};

Result<void> read_dns_servers(const Value& value, Config& config) {
    return value.list_of<DnsServer>().map(
        [&](const auto& servers) { config.dns_servers.assign(servers.begin(), servers.end()); });
}

Result<void> read_dkim_selector(const Value& value, Config& config) {
    return set(config.outbound.dkim_selector,
               value.as<Selector>().map([](const Selector& name) { return name.str(); }));
}

// Other programs want it as a URL.
struct Contact : Address {
    static Result<Contact> parse(std::string_view text) {
        take_prefix(text, "mailto:");
        return Address::parse(text).map([](const Address& read) { return Contact{read}; });
    }
};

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
     "The name that `_dka` records point at. Mail comes to `register@` this name.",
     READS(policy.hostname, as<Domain>())},
    {"domains", required, reload,
     "The domains whose addresses may enrol. A subdomain is another domain.",
     READS(policy.domains, list_of<Domain>())},
    {"state_dir", R"("/var/lib/dkad")", restart,
     "Holds the store and the secrets.",
     READS(state_dir, path())},
    {"threads", unset, restart,
     "Threads that answer lookups. Unset: one for each core.",
     READS(threads, number(1, 256))},
    {"contact", unset, reload,
     "How the public reaches you. Unset: `postmaster@` the hostname.",
     READS(contact, text())},
    {"retention", unset, reload,
     "Your own sentence for the page, on how long you keep logs and backups.",
     READS(retention, text())},

    {"tls.certificate", unset, reload,
     "The PEM certificate and its chain, for HTTPS and STARTTLS. It is read again whenever it changes. Required unless "
     "`acme.enabled` is on.",
     READS(tls.files.certificate, path())},
    {"tls.private_key", unset, reload,
     "Its PEM key, without a passphrase.",
     READS(tls.files.private_key, path())},
    {"tls.more", unset, reload,
     "`[[tls.more]]` tables, each with a `certificate` and a `private_key`, for clients that ask for another name.",
     read_more_certificates},
    {"tls.min_version", R"("1.2")", reload,
     R"(`"1.2"` or `"1.3"`. A stricter system policy wins.)",
     READS(tls.options.needs_1_3, one_of({"1.2", "1.3"}))},
    {"tls.ciphers", unset, reload,
     "An OpenSSL cipher list for TLS 1.2. Unset: the system's policy.",
     READS(tls.options.ciphers, text())},
    {"tls.groups", unset, reload,
     R"(Key-exchange groups, such as `"X25519:P-256"`. Unset: the system's policy.)",
     READS(tls.options.groups, text())},

    {"acme.enabled", "false", reload,
     "Gets and renews a certificate for each name of the service. Turning it on accepts the authority's terms.",
     READS(acme.enabled, boolean())},
    {"acme.directory", R"("https://acme-v02.api.letsencrypt.org/directory")", reload,
     "The certificate authority's directory URL.",
     READS(acme.directory, as<acme::HttpsUrl>())},
    {"acme.contact", unset, reload,
     "A mail address at which the authority can reach you.",
     READS(acme.contact, as<Contact>())},
    {"acme.ca_file", unset, reload,
     "The only authorities that vouch for the directory's own HTTPS. Unset: the system's.",
     READS(acme.ca_file, path())},
    {"acme.eab_key_id", unset, reload,
     "The key identifier, for an authority that asks for external account binding.",
     READS(acme.eab_key_id, text())},
    {"acme.eab_key_file", unset, reload,
     "A file that holds the MAC key for that, in base64 as the authority gave it.",
     READS(acme.eab_key_file, path())},

    {"https.listen", R"(["0.0.0.0:443", "[::]:443"])", restart,
     "Where lookups are served.",
     READS(web.https_listen, list_of<Endpoint>())},
    {"https.page", "true", reload,
     "Serves the page for people at `/`, and links to it from the token mail.",
     READS(policy.has_page, boolean())},
    {"http.listen", "[]", restart,
     "Where the same is served without TLS, for a proxy that adds it.",
     READS(web.http_listen, list_of<Endpoint>())},
    {"http.proxies", "[]", reload,
     "Networks whose `X-Forwarded-For` is believed, on either kind of listener.",
     READS(web.proxies, list_of<Network>())},

    {"smtp.listen", R"(["0.0.0.0:25", "[::]:25"])", restart,
     "Where mail is received.",
     READS(smtp.listen, list_of<Endpoint>())},
    {"smtp.proxies", "[]", reload,
     "Networks whose connections must start with a PROXY protocol header, version 1 or 2.",
     READS(smtp.proxies, list_of<Network>())},
    {"smtp.forwarders", "[]", reload,
     "Your mail servers that pass mail on to dkad. A refusal would make them bounce, so it is logged and dropped.",
     READS(smtp.forwarders, list_of<Network>())},
    {"smtp.postmaster", unset, reload,
     "The address that gets mail for the postmaster. Unset, or if it cannot be delivered: the Maildir "
     "`postmaster` in `state_dir`.",
     READS(smtp.postmaster, as<Address>())},

    {"outbound.transport", R"("mx")", reload,
     R"(`"mx"` delivers directly, `"relay"` through a server of yours, `"maildir"` into a folder.)",
     READS(outbound.transport, one_of({"mx", "relay", "maildir"}))},
    {"outbound.relay", unset, reload,
     "`smtp://host:port` or `smtps://host:port`. Verified TLS is required unless the host is loopback.",
     READS(outbound.relay, as<transport::RelayUrl>())},
    {"outbound.username", unset, reload,
     "The login at the relay.",
     READS(outbound.username, text())},
    {"outbound.password_file", unset, reload,
     "A file that holds its password.",
     READS(outbound.password_file, path())},
    {"outbound.ca_file", unset, reload,
     "The only authorities that vouch for MX hosts, MTA-STS policy hosts and the relay, even on loopback. Unset: the "
     "system's.",
     READS(outbound.ca_file, path())},
    {"outbound.tls", R"("opportunistic")", reload,
     R"(`"verified"` sends nothing without a verified certificate. DANE and MTA-STS are enforced either way.)",
     READS(outbound.needs_verified_tls, one_of({"opportunistic", "verified"}))},
    {"outbound.timeout", R"("5m")", reload,
     "How long a mail server may take over its greeting or a command, and twice that over the message. RFC 5321 asks "
     "for no less than the default.",
     READS(outbound.timeout, duration(1s, 1h))},
    {"outbound.maildir", unset, reload,
     R"(The folder for `"maildir"`. Unset: `outgoing` in `state_dir`.)",
     READS(outbound.maildir, path())},
    {"outbound.mx_port", "25", reload,
     R"(The port for `"mx"`.)",
     READS(outbound.mx_port, number(1, UINT16_MAX))},
    {"outbound.dkim_selector", R"("dka1")", reload,
     "Names the key that signs our mail: `secrets/dkim-NAME.pem` in `state_dir`.",
     read_dkim_selector},

    {"mta_sts.mode", R"("enforce")", reload,
     R"(`"enforce"`, `"testing"` or `"none"`, in the MTA-STS policy that is served for the hostname.)",
     READS(mta_sts.mode, one_of({"enforce", "testing", "none"}))},
    {"mta_sts.mx", unset, reload,
     "The hostname's MX hosts, for that policy; `[]` serves none. Unset: the hostname, unless it is a served domain.",
     READS(mta_sts.hosts, list_of<transport::HostPattern>())},
    {"mta_sts.max_age", R"("7d")", reload,
     "How long senders keep that policy.",
     READS(mta_sts.max_age, duration(1h, 365 * 24h))},

    {"dns.servers", "[]", restart,
     "Recursive resolvers, as `address` or `address:port`. Empty: the system's.",
     read_dns_servers},

    {"registration.token_lifetime", R"("1h")", reload,
     "How long a token works. Under 30 minutes draws a warning, as greylisting can outlast it.",
     READS(policy.token_lifetime, duration(1s, 7 * 24h))},
    {"registration.payload", R"("strict")", reload,
     R"(`"tolerant"` also finds and repairs JSON amid other text, which departs from a MUST of the draft.)",
     READS(policy.payload_mode, one_of({"strict", "tolerant"}))},
    {"registration.require_dkim", "false", reload,
     "Rejects replies that the sender's own domain has not signed.",
     READS(policy.require_dkim, boolean())},

    {"limits.lookups_per_minute", "600", reload,
     "For each client: an IPv4 address, or an IPv6 /64.",
     READS(web.lookups_per_minute, number(1, plenty))},
    {"limits.mails_per_address_per_hour", "20", reload,
     "Tokens for one address, and as many rejections. Signed requests have as many again.",
     READS(policy.mails_per_address_per_hour, number(1, plenty))},
    {"limits.mails_per_hour", "10000", reload,
     "Tokens and rejections for all addresses together. Signed requests have as many again.",
     READS(policy.mails_per_hour, number(1, plenty))},
    {"limits.trusted_networks", "[]", reload,
     "Networks that are exempt from every limit on a client, such as your own mail servers.",
     READS(trusted_networks, list_of<Network>())},
    {"limits.message_size", R"("2MiB")", reload,
     "The largest mail.",
     READS(smtp.message_size, size(kib, smtp::shared_message_memory))},
    {"limits.key_size", R"("512KiB")", reload,
     "The largest key, decoded.",
     READS(policy.key_limits.key_size, size(1, widest_key_limits.key_size))},
    {"limits.metadata_size", R"("16KiB")", reload,
     "The largest metadata.",
     READS(policy.key_limits.metadata_size, size(2, widest_key_limits.metadata_size))},
    {"limits.metadata_depth", "32", reload,
     "How deeply metadata may nest.",
     READS(policy.key_limits.metadata_depth, number(1, widest_key_limits.metadata_depth))},
    {"limits.selectors_per_address", "100", reload,
     "How many keys one address may have.",
     READS(policy.selectors_per_address, number(1, 100'000))},
    {"limits.postmaster_size", R"("64MiB")", reload,
     "How much mail may wait for the postmaster.",
     READS(smtp.postmaster_size, size(kib, 16 * gib))},
    {"limits.smtp_connections", "500", reload,
     "Open SMTP connections.",
     READS(smtp.connections.overall, number(1, plenty))},
    {"limits.smtp_connections_per_client", "50", reload,
     "Those of one client.",
     READS(smtp.connections.per_client, number(1, plenty))},
    {"limits.smtp_idle_time", R"("5m")", reload,
     "How long an SMTP client may take over a command.",
     READS(smtp.idle_time, duration(1s, 1h))},
    {"limits.https_connections", "12000", reload,
     "Open HTTPS connections, and as many without TLS.",
     READS(web.connections.overall, number(1, plenty))},
    {"limits.https_connections_per_client", "256", reload,
     "Those of one client.",
     READS(web.connections.per_client, number(1, plenty))},
    {"limits.https_idle_time", R"("60s")", reload,
     "How long a connection is kept between requests.",
     READS(web.idle_time, duration(1s, 1h))},

    {"limits.cache_size", R"("128MiB")", restart,
     "Memory for ready-made answers. A key takes about 650 bytes more than its JSON.",
     READS(web.cache_size, size(0, 1024 * gib))},

    {"store.url", unset, restart,
     "A `postgresql://` URL, for several nodes. Unset: SQLite in `state_dir`.",
     READS(store_url, as<store::PostgresUrl>())},

    {"metrics.listen", "[]", restart,
     "Where `/metrics`, `/healthz` and `/readyz` are served, without TLS.",
     READS(metrics_listen, list_of<Endpoint>())},

    {"openpgp.enabled", "false", restart,
     "Serves the Web Key Directory, and takes its update protocol at `key-submission@` the hostname.",
     READS(openpgp.enabled, boolean())},
    {"openpgp.hkp", "false", restart,
     "Also answers as an HKP key server, by address, fingerprint or key ID. It turns `enabled` on.",
     READS(openpgp.has_hkp, boolean())},
    {"openpgp.selector", R"("openpgp")", restart,
     "The selector whose records hold OpenPGP certificates.",
     READS(openpgp.selector, as<Selector>())},

    {"transparency.enabled", "false", restart,
     "Serves the public log of key changes, which `dkad init` creates. A store that has one adds to it either way.",
     READS(transparency.enabled, boolean())},
    {"transparency.witnesses", "[]", reload,
     R"(Those who cosign its checkpoints, each as `"VKEY URL"`: an Ed25519 cosigner and its submission prefix.)",
     READS(transparency.witnesses, list_of<transparency::WitnessAddress>())},
    {"transparency.ca_file", unset, reload,
     "The only authorities that vouch for their HTTPS. Unset: the system's.",
     READS(transparency.ca_file, path())},

    {"zone.server", unset, reload,
     "The primary name server, as `address` or `address:port`, for RFC 2136 updates. Unset: nothing is sent.",
     READS(zone.server, as<DnsServer>())},
    {"zone.tsig_key_file", unset, reload,
     "The key that signs them, as `tsig-keygen` writes it.",
     READS(zone.tsig_key_file, path())},
    {"zone.openpgpkey", "false", reload,
     "Publishes an OPENPGPKEY record for each certificate under `openpgp.selector`.",
     READS(zone.content.has_openpgpkeys, boolean())},
    {"zone.locator", "false", reload,
     "Publishes the `_dka` record of each domain.",
     READS(zone.content.has_locators, boolean())},
    {"zone.ttl", R"("1h")", reload,
     "The TTL of what is published. A revoked agent gets at most five minutes.",
     READS(zone.content.ttl, duration(1s, 24h))},
    {"zone.allow_walkable", "false", reload,
     "Publishes OPENPGPKEY records even in a zone with plain NSEC, whose names anyone can list.",
     READS(zone.may_be_walkable, boolean())},
    {"zone.tkey", R"("off")", reload,
     R"(`"try"` agrees short-lived TSIG keys by TKEY if the server can; `"require"` sends nothing without.)",
     READS(zone.tkey, one_of({"off", "try", "require"}))},
    {"zone.tkey_lifetime", R"("1h")", reload,
     "How long such a key is asked for.",
     READS(zone.tkey_lifetime, duration(4s, 30 * 24h))},
    {"apertoid.policy", unset, reload,
     "`[[apertoid.policy]]` tables, each with a `domain`, a `policy` and perhaps a `rua`.",
     read_apertoid_policies},
    {"apertoid.agent", unset, reload,
     "`[[apertoid.agent]]` tables: `domain`, `selector`, `url` or `include`, and perhaps `type`, `key_address` and "
     "`key_selector`.",
     read_apertoid_agents},

    {"log.level", R"("info")", reload,
     R"(`"debug"`, `"info"`, `"warning"` or `"error"`. The lines about mail, and audit lines, are `"info"`.)",
     READS(log_level, one_of({"debug", "info", "warning", "error"}))},
    {"log.format", R"("text")", reload,
     R"(`"text"`, or `"json"` for one object a line.)",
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
