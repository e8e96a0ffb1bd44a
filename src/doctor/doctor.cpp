#include <sys/stat.h>

#include "checks.hpp"
#include "dka/base/crypto.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/text.hpp"
#include "dka/config/materials.hpp"
#include "dka/config/state.hpp"
#include "dka/doctor/dns_records.hpp"
#include "dka/openpgp/directory.hpp"
#include "dka/protocol/locator.hpp"

namespace dka::doctor {
namespace {

using namespace std::chrono_literals;

void check_certificate(Checkup& checkup, const Config& config, Time now) {
    constexpr std::string_view check = "certificate";
    const std::string& host = config.hostname().str();
    const std::string get_one = fmt::format("certbot certonly --standalone -d {} --deploy-hook {}", host,
                                            helper_program("certbot-hook").string());
    const auto identity = net::TlsIdentity::load(config.tls.files, config.tls.options);
    if (!identity) {
        checkup.fail(check, identity.error(), "make both files readable by the service's user, or run " + get_one);
        return;
    }
    const Seconds left = identity->expires_at() - now;
    const std::string expiry = format_iso8601(identity->expires_at());
    if (!identity->covers(host)) {
        checkup.fail(check, "it is not for " + host, get_one);
    } else if (left <= 0s) {
        checkup.fail(check, "it expired at " + expiry, "certbot renew");
    } else if (identity->is_self_signed()) {
        // Behind a proxy it serves only STARTTLS, where senders take any certificate.
        checkup.add(config.web.https_listen.empty() ? Checkup::Status::warning : Checkup::Status::failure, check,
                    "it is self-signed, which no HTTPS client accepts", get_one);
    } else if (left < 14 * 24h) {
        checkup.warn(check, "it expires in " + describe_duration(left), "certbot renew");
    } else {
        checkup.pass(check, fmt::format("it is for {}, until {}", host, expiry));
    }
}

// Asks for an address that nobody has: a record would be personal data, and any 404 from dkad has been to the store.
void check_lookup(Checkup& checkup, const Config& config, client::Client& client) {
    const std::string address =
        fmt::format("doctor-{}@{}", hex_encode(crypto::random_bytes(8)), config.policy.domains.front().str());
    const std::string& host = config.hostname().str();
    const auto answer =
        client.get(config.hostname(), fmt::format("{}?email_address={}", lookup_path, percent_encode(address)));
    if (!answer) {
        const bool is_certificate = answer.error().kind == client::Problem::Kind::misconfigured;
        checkup.fail("https", answer.error().message,
                     is_certificate
                         ? "serve a certificate for " + host + " from a public authority, with its chain"
                         : fmt::format("start dkad, and open port {} in the firewall", client.options().https_port));
    } else if (answer->status == 404 && contains(answer->body, "\"not_found\"")) {
        checkup.pass("https", fmt::format("https://{}{} answers lookups", host, lookup_path));
    } else {
        checkup.fail("https", fmt::format("a lookup got status {}, and not dkad's answer", answer->status),
                     "pass /.well-known/dka/ on to dkad if another server has the port, or else read dkad's log");
    }
}

void check_directory(Checkup& checkup, const Config& config, const Domain& domain, client::Client& client) {
    const DnsRecord record = directory_record(config, domain);
    const auto answer = client.get(value_or_throw(Domain::parse(record.name)),
                                   fmt::format("{}{}/submission-address", openpgp::directory_path, domain.str()));
    if (answer && answer->status == 200 && trim(answer->body).ends_with('@' + config.hostname().str())) {
        checkup.pass("wkd", fmt::format("https://{} serves the directory of {}", record.name, domain.str()));
    } else if (!answer && answer.error().kind == client::Problem::Kind::misconfigured) {
        checkup.fail("wkd", answer.error().message,
                     fmt::format("add {} to the certificate, or give it one of its own in [[tls.more]]", record.name));
    } else {
        checkup.fail("wkd", answer ? record.name + " does not answer as this dkad would" : answer.error().message,
                     fmt::format("restart dkad if [openpgp] is new, and publish {}", record.zone_line()));
    }
}

void check_greeting(Checkup& checkup, const Config& config, std::uint16_t port, net::Resolver& resolver) {
    const auto answer = transport::mx_transport(port, config.hostname().str(), resolver)->probe(config.hostname());
    if (!std::holds_alternative<transport::Sent>(answer)) {
        checkup.fail("smtp", detail_of(answer), fmt::format("start dkad, and open port {} in the firewall", port));
    } else if (contains(detail_of(answer), " dkad") || !config.smtp.forwarders.empty()) {
        checkup.pass("smtp", detail_of(answer));
    } else {
        checkup.warn("smtp", "another server greets: " + detail_of(answer),
                     "have it forward register@ to dkad, and name it in smtp.forwarders");
    }
}

void check_way_out(Checkup& checkup, const Config& config, net::Resolver& resolver) {
    constexpr std::array<std::string_view, 3> fixes{
        "check the domain's MX; if your provider blocks port 25 on the way out, set outbound.transport = \"relay\"",
        "check outbound.relay, its certificate, and the login", R"(set outbound.transport to "mx" or "relay")"};
    const std::string_view fix = fixes.at(static_cast<std::size_t>(config.outbound.transport));
    auto relay = load_relay(config);
    if (!relay) {
        checkup.fail("outbound", relay.error(), "make the file readable by the service's user");
        return;
    }
    const auto transport = transport_for(config, std::move(*relay), resolver);
    for (const Domain& domain : config.policy.domains) {
        const transport::Delivery answer = transport->probe(domain);
        const std::string detail = fmt::format("mail to {}: {}", domain.str(), detail_of(answer));
        if (std::holds_alternative<transport::Sent>(answer)) {
            checkup.pass("outbound", detail);
        } else {
            checkup.fail("outbound", detail, fix);
        }
        if (config.outbound.transport != TransportKind::mx) {
            break;
        }
    }
}

void check_queue(Checkup& checkup, const Config& config, Time now) {
    store::QueueSummary queue;
    try {
        State(config).open_store()->read([&](const store::Transaction& store) { queue = store.queue.summary(); });
    } catch (const Failure& failure) {
        checkup.fail("store", failure.what(), "run this as root or as the service's user; `dkad verify` says more");
        return;
    }
    const Seconds age = now - queue.oldest.value_or(now);
    if (age < 5min) {
        checkup.pass("queue", fmt::format("mails waiting: {}", queue.mails));
    } else {
        checkup.add(age < 30min ? Checkup::Status::warning : Checkup::Status::failure, "queue",
                    fmt::format("mails waiting: {}, the oldest for {}", queue.mails, describe_duration(age)),
                    "`dkad queue list` shows why; once that is mended, `dkad queue retry`");
    }
}

void check_permissions(Checkup& checkup, const Config& config) {
    constexpr std::string_view check = "permissions";
    const std::string folder = config.state_dir.string();
    struct stat top{};
    if (::stat(folder.c_str(), &top) != 0) {
        checkup.fail(check, fmt::format("{}: {}", folder, system_error_text()), "run `dkad init`");
        return;
    }
    std::vector<Path> paths{config.state_dir};
    std::error_code unreadable;
    for (const Path& parent : {config.state_dir, State(config).secrets()}) {
        for (const auto& entry : std::filesystem::directory_iterator(parent, unreadable)) {
            paths.push_back(entry);
        }
    }
    const std::size_t in_state = paths.size();
    paths.insert(paths.end(), {config.tls.files.private_key, config.outbound.password_file, config.zone.tsig_key_file});
    for (std::size_t index = 0; index < paths.size(); ++index) {
        const std::string path = paths[index].string();
        struct stat status{};
        if (::stat(path.c_str(), &status) != 0) {
            continue;
        }
        if (index < in_state && status.st_uid != top.st_uid) {
            checkup.fail(check, path + " belongs to another user", fmt::format("chown -R --reference={0} {0}", folder));
            return;
        }
        // Outside state_dir, a group is the usual way to let the service in.
        if ((status.st_mode & (index < in_state ? S_IRWXG | S_IRWXO : S_IRWXO)) != 0) {
            checkup.fail(check, path + " is open to other users",
                         index < in_state ? "chmod -R go= " + folder : "chmod o= " + path);
            return;
        }
    }
    checkup.pass(check, "the state and the secrets are closed to other users");
}

}  // namespace

void examine(Checkup& checkup, const Config& config, const Options& options) {
    const Time now = SystemClock().now();
    for (const std::string& warning : config.warnings) {
        checkup.warn("config", warning, "edit " + config.file.string());
    }
    client::Client client(
        {.dns_servers = config.dns_servers, .ca_file = options.ca_file, .https_port = options.https_port});
    std::optional<ActingAsOwner> acting(config.state_dir);
    check_dns(checkup, config, client);
    check_certificate(checkup, config, now);
    // --ca-file is the caller's own.
    acting.reset();
    check_lookup(checkup, config, client);
    for (const Domain& domain : config.policy.domains) {
        if (config.openpgp.enabled) {
            check_directory(checkup, config, domain, client);
        }
    }
    acting.emplace(config.state_dir);
    check_greeting(checkup, config, options.smtp_port, client.resolver());
    check_way_out(checkup, config, client.resolver());
    check_queue(checkup, config, now);
    check_zone(checkup, config, now);
    check_permissions(checkup, config);
    acting.reset();
    check_sandbox(checkup);
}

}  // namespace dka::doctor
