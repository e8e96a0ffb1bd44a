#include "dka/programs/dkad/state/credentials.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/net/tls/self_signed.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::state {
namespace {

Result<net::TlsIdentity> load_certificates(const Config& config) {
    if (!config.tls.all_files().empty()) {
        return net::TlsIdentity::load(config.tls.all_files(), config.tls.options);
    }
    // Only to find out now whether the options are sound.
    const net::IssuedCertificate sample = net::self_signed_certificate(std::vector{config.hostname().str()});
    return net::ServerCertificate::parse(sample.certificate, sample.private_key, config.tls.options)
        .map([](const auto&) { return net::TlsIdentity(); });
}

Result<std::optional<acme::ExternalAccount>> load_external_account(const Config::Acme& acme) {
    if (acme.eab_key_file.empty()) {
        return std::nullopt;
    }
    const auto text = read_text_file(acme.eab_key_file, 4096);
    if (!text) {
        return fail("{}", text.error());
    }
    const auto key = base64url_decode(without_spaces(*text));
    if (!key || key->empty()) {
        return fail("{} must hold the authority's MAC key in base64, and nothing else", acme.eab_key_file.string());
    }
    return acme::ExternalAccount{acme.eab_key_id, *key};
}

Result<std::optional<acme::Settings>> load_acme(const Config& config) {
    const Config::Acme& acme = config.acme;
    if (!acme.enabled) {
        return std::nullopt;
    }
    auto authorities = net::Authorities::load(acme.ca_file);
    auto external_account = load_external_account(acme);
    if (!authorities || !external_account) {
        return fail("{}", !authorities ? authorities.error() : external_account.error());
    }
    return acme::Settings{acme.directory, std::move(*authorities), acme.contact ? acme.contact->str() : "",
                          std::move(*external_account), config.host_names()};
}

}  // namespace

Result<Credentials, Faults> load_credentials(const Config& config, std::vector<std::string>* warnings) {
    Faults faults;
    const auto noting_in = [](Faults& list, auto loaded) {
        if (!loaded) {
            list.push_back(loaded.error());
        }
        return loaded;
    };
    const State state(config);
    std::error_code unreadable;
    const bool awaits_init = warnings != nullptr && !std::filesystem::exists(state.secrets(), unreadable);

    auto identity = noting_in(faults, load_certificates(config));
    auto acme = noting_in(faults, load_acme(config));
    auto outbound = noting_in(faults, load_outbound(config));
    auto zone_server = noting_in(faults, load_zone_server(config));
    auto witness_authorities = noting_in(faults, net::Authorities::load(config.transparency.ca_file));
    auto signer = noting_in(awaits_init ? *warnings : faults, state.load_signer());
    if (!faults.empty() || !signer) {
        return tl::unexpected(std::move(faults));
    }
    return Credentials{std::move(*identity), std::move(*acme),        std::move(*signer),
                       std::move(*outbound), std::move(*zone_server), std::move(*witness_authorities)};
}

Result<OutboundCredentials> load_outbound(const Config& config) {
    const Path& password_file = config.outbound.password_file;
    auto authorities = net::Authorities::load(config.outbound.ca_file);
    auto password = password_file.empty() ? Result<std::string>() : read_password_file(password_file);
    if (!authorities || !password) {
        return fail("{}", !authorities ? authorities.error() : password.error());
    }
    return OutboundCredentials{std::move(*authorities), std::move(*password)};
}

Result<std::optional<zone::Server>> load_zone_server(const Config& config) {
    const Config::Zone& zone = config.zone;
    if (!zone.server) {
        return std::nullopt;
    }
    return read_text_file(zone.tsig_key_file, 64 * 1024)
        .and_then([&](const std::string& text) {
            return zone::TsigKey::parse(text).map_error(
                [&](const std::string& why) { return zone.tsig_key_file.string() + ": " + why; });
        })
        .map([&](zone::TsigKey key) {
            return std::optional(zone::Server{*zone.server, std::move(key), zone.tkey, zone.tkey_lifetime,
                                              config.policy.domains.front().str(), zone.may_be_walkable});
        });
}

std::unique_ptr<delivery::Transport> transport_for(const Config& config, const OutboundCredentials& credentials,
                                                   net::Resolver& resolver, delivery::PolicyCache policies) {
    const Config::Outbound& outbound = config.outbound;
    delivery::SmtpOptions options{config.hostname().str(), outbound.timeout, credentials.authorities,
                                  outbound.needs_verified_tls};
    if (outbound.transport == config::TransportKind::relay) {
        return delivery::relay_transport({outbound.relay, outbound.username, credentials.password}, std::move(options),
                                         resolver.loop(), config.dns_servers.empty() ? nullptr : &resolver);
    }
    if (outbound.transport == config::TransportKind::maildir) {
        return delivery::maildir_transport(outbound.maildir);
    }
    return delivery::mx_transport({static_cast<std::uint16_t>(outbound.mx_port)}, std::move(options), resolver,
                                  std::move(policies));
}

delivery::PolicyCache policy_cache_in(store::Store& store) {
    const auto name_of = [](const Domain& domain) { return "mta-sts " + domain.str(); };
    return {
        [&store, name_of](const Domain& domain) {
            std::optional<std::string> kept;
            store.read([&](const store::Transaction& transaction) { kept = transaction.notes.find(name_of(domain)); });
            return kept;
        },
        [&store, name_of](const Domain& domain, const std::string& policy) {
            store.write([&](store::Transaction& transaction) { transaction.notes.put(name_of(domain), policy); });
        }};
}

std::string log_key_in(store::Store& store, const Config& config) {
    const auto head = config.transparency.enabled ? store::inspect_log(store).head : std::nullopt;
    return head ? head->keys->published.str() : "";
}

zone::OwnedNames owned_names_for(const Config& config, std::string log_key) {
    const Config::Zone& zone = config.zone;
    zone::Content content = zone.content;
    content.log_key = config.transparency.enabled && log_key.empty() ? std::nullopt : std::optional(std::move(log_key));
    return {config.hostname(),
            config.policy.domains,
            std::move(content),
            {config.policy.openpgp_selector, config.policy.letter_case},
            zone.server ? fmt::format("{} {}", net::to_string(*zone.server), zone.may_be_walkable) : ""};
}

}  // namespace dka::state
