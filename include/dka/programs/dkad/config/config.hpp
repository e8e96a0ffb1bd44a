#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/files.hpp"
#include "dka/base/base/log.hpp"
#include "dka/base/base/quota.hpp"
#include "dka/core/delivery/transport.hpp"
#include "dka/core/registration/policy.hpp"
#include "dka/features/acme/settings.hpp"
#include "dka/features/keylog/settings.hpp"
#include "dka/features/zone/settings.hpp"
#include "dka/net/tls/tls.hpp"
#include "dka/programs/dkad/config/setting_value.hpp"
#include "dka/reader/sandbox/sandbox.hpp"
#include "dka/store/store.hpp"

namespace dka::config {

enum class TransportKind { mx, relay, maildir };

// The config file, read and checked. settings.cpp has the defaults and says what each value means.
struct Config {
    Path file;
    // It holds each setting that the file or a default gave, so that a reload can keep those that take a restart.
    std::map<std::string_view, Value> written;
    std::vector<std::string> warnings;

    // Its hostname is a required setting, so the reserved name here never outlasts loading.
    registration::Policy policy{.hostname = Domain::parse("invalid").value()};
    Path state_dir;
    std::optional<store::PostgresUrl> store_url;
    std::size_t threads = 0;
    std::string retention;
    std::vector<net::Endpoint> dns_servers;

    struct History {
        Seconds keep{};
        Path journal;
    } history;

    struct Tls {
        // Empty if ACME provides all.
        net::CertificateFiles files;
        std::vector<net::CertificateFiles> more;
        net::TlsOptions options;

        std::vector<net::CertificateFiles> all_files() const;
    } tls;

    struct Acme {
        bool enabled = false;
        acme::HttpsUrl directory;
        std::optional<Address> contact;
        Path ca_file;
        std::string eab_key_id;
        Path eab_key_file;
    } acme;

    struct Web {
        std::vector<net::Endpoint> https_listen;
        std::vector<net::Endpoint> http_listen;
        std::vector<net::Network> proxies;
        Shares connections;
        Seconds idle_time{};
        std::size_t lookups_per_minute = 0;
        std::size_t cache_size = 0;
    } web;

    struct Smtp {
        std::vector<net::Endpoint> listen;
        std::vector<net::Network> proxies;
        std::vector<net::Network> forwarders;
        std::optional<Address> postmaster;
        std::size_t postmaster_size = 0;
        std::size_t message_size = 0;
        Shares connections;
        Seconds idle_time{};
    } smtp;

    struct Outbound {
        TransportKind transport = TransportKind::mx;
        delivery::RelayUrl relay;
        std::string username;
        Path password_file;
        Path ca_file;
        Path maildir;
        std::size_t mx_port = 0;
        bool needs_verified_tls = false;
        Seconds timeout{};
        std::string dkim_selector;
    } outbound;

    // That of our own hostname. It has no hosts if none is to be served.
    delivery::StsPolicy mta_sts;

    struct OpenPgp {
        bool enabled = false;
    } openpgp;

    struct Transparency {
        bool enabled = false;
        std::vector<dka::keylog::WitnessAddress> witnesses;
        Path ca_file;
    } transparency;

    struct Zone {
        std::optional<net::Endpoint> server;
        Path tsig_key_file;
        zone::TkeyUse tkey = zone::TkeyUse::off;
        Seconds tkey_lifetime{};
        bool may_be_walkable = false;
        zone::Content content;
    } zone;

    sandbox::IfUnconfined if_unconfined = sandbox::IfUnconfined::refuse;
    std::vector<net::Network> trusted_networks;
    std::vector<net::Endpoint> metrics_listen;
    log::Level log_level = log::Level::info;
    log::Format log_format = log::Format::text;

    const Domain& hostname() const { return policy.hostname; }
    // Those that clients reach dkad by, the hostname first.
    std::vector<std::string> host_names() const;
};

// Every fault that was found, each with its file and line.
using Faults = std::vector<std::string>;

Result<Config, Faults> load_config(const Path& file);
// Settings that take a restart keep their running values, before anything is derived from them.
Result<Config, Faults> reload_config(const Config& running);
Result<Config, Faults> parse_config(std::string_view text, const Path& file);

}  // namespace dka::config
