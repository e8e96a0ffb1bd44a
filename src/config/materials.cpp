#include "dka/config/materials.hpp"

#include "dka/config/state.hpp"

namespace dka::config {

Result<Materials, Faults> load_materials(const Config& config, std::vector<std::string>* warnings) {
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

    auto identity = noting_in(faults, net::TlsIdentity::load(config.tls.files, config.tls.options));
    auto relay = noting_in(faults, load_relay(config));
    auto zone_server = noting_in(faults, load_zone_server(config));
    auto signer = noting_in(awaits_init ? *warnings : faults, state.load_signer());
    if (!faults.empty() || !signer) {
        return tl::unexpected(std::move(faults));
    }
    return Materials{std::move(*identity), std::move(*signer), std::move(*relay), std::move(*zone_server)};
}

Result<transport::Relay> load_relay(const Config& config) {
    const Config::Outbound& outbound = config.outbound;
    transport::Relay relay{.url = outbound.relay, .username = outbound.username, .ca_file = outbound.ca_file};
    if (!outbound.ca_file.empty()) {
        if (const auto file = InputFile::open(outbound.ca_file); !file) {
            return fail("{}", file.error());
        }
    }
    if (outbound.password_file.empty()) {
        return relay;
    }
    return read_password_file(outbound.password_file).map([&](std::string password) {
        relay.password = std::move(password);
        return relay;
    });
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

std::unique_ptr<transport::Transport> transport_for(const Config& config, transport::Relay relay,
                                                    net::Resolver& resolver) {
    const std::string& host = config.hostname().str();
    if (config.outbound.transport == TransportKind::relay) {
        return transport::relay_transport(std::move(relay), host, config.dns_servers.empty() ? nullptr : &resolver);
    }
    if (config.outbound.transport == TransportKind::maildir) {
        return transport::maildir_transport(config.outbound.maildir);
    }
    return transport::mx_transport(static_cast<std::uint16_t>(config.outbound.mx_port), host, resolver);
}

zone::Ledger ledger_for(const Config& config) {
    const Config::Zone& zone = config.zone;
    return {config.hostname(), config.policy.domains, zone.content, openpgp::Index(config.openpgp.selector),
            zone.server ? fmt::format("{} {}", zone.server->str(), zone.may_be_walkable) : ""};
}

}  // namespace dka::config
