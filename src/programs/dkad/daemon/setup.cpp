#include "setup.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::daemon {
namespace {

site::Facts page_facts(const Config& config, language::Language language) {
    const registration::Policy& policy = config.policy;
    const auto condition = [](bool holds) { return holds ? "yes" : ""; };
    return {{"hostname", policy.hostname.str()},
            {"organization", policy.organization},
            {"mailbox", registration_mailbox(policy.hostname)},
            {"token_link",
             fmt::format("mailto:{}?subject={}", registration_mailbox(policy.hostname),
                         percent_encode(fmt::format("register {}{}", letters::language_mark, language.tag())))},
            {"contact", config.policy.contact},
            {"retention", config.retention},
            {"history_keep", language.say(config.history.keep)},
            {"token_lifetime", language.say(policy.token_lifetime)},
            {"lookups_per_minute", std::to_string(config.web.lookups_per_minute)},
            {"mails_per_hour", std::to_string(policy.mails_per_address_per_hour)},
            {"selectors", std::to_string(policy.selectors_per_address)},
            {"key_size", describe_size(policy.key_limits.key_size)},
            {"key_bytes", std::to_string(policy.key_limits.key_size)},
            {"openpgp_selector", policy.openpgp_selector.str()},
            {"attached_keys", condition(policy.takes_attached_keys)},
            {"needs_dkim", condition(policy.require_dkim)},
            {"case_sensitive", condition(policy.letter_case == LetterCase::significant)},
            {"key_log", condition(config.transparency.enabled)},
            {"logs_mail", condition(config.log_level <= log::Level::info)}};
}

std::vector<net::Network> exempt_senders(const Config& config) {
    std::vector<net::Network> networks = config.trusted_networks;
    networks.insert(networks.end(), config.smtp.forwarders.begin(), config.smtp.forwarders.end());
    return networks;
}

std::string service_description(const Config& config, std::string_view log_key) {
    const registration::Policy& policy = config.policy;
    const auto number = [](std::size_t value) { return static_cast<std::int64_t>(value); };
    JsonObject limits;
    limits.number("lookups_per_minute", number(config.web.lookups_per_minute))
        .number("mails_per_address_per_hour", number(policy.mails_per_address_per_hour))
        .number("message_size", number(config.smtp.message_size))
        .number("key_size", number(policy.key_limits.key_size))
        .number("metadata_size", number(policy.key_limits.metadata_size))
        .number("metadata_depth", number(policy.key_limits.metadata_depth))
        .number("selectors_per_address", number(policy.selectors_per_address))
        .number("token_lifetime_seconds", policy.token_lifetime.count());
    JsonObject description;
    description.text("version", "DKA1")
        .text("lookup_url", fmt::format("https://{}{}", policy.hostname.str(), lookup_path))
        .text("registration_mailbox", registration_mailbox(policy.hostname))
        .text("contact", config.policy.contact)
        .text("payload", policy.payload_mode == registration::PayloadMode::strict ? "strict" : "tolerant")
        .texts("payload_extensions", Fields{std::string(addition_member), std::string(removal_member)})
        .boolean("attached_keys", policy.takes_attached_keys)
        .text("openpgp_selector", policy.openpgp_selector.str())
        .boolean("require_dkim", policy.require_dkim)
        .raw("limits", limits.str());
    return (log_key.empty() ? description : description.text("log_key", log_key)).str();
}

}  // namespace

outbox::Settings outbox_settings(const Config& config, const Credentials& credentials, net::Resolver& resolver,
                                 store::Store& store) {
    std::vector<Domain> domains = config.policy.domains;
    if (config.smtp.postmaster && !is_among(config.smtp.postmaster->domain(), domains)) {
        domains.push_back(config.smtp.postmaster->domain());
    }
    return {transport_for(config, credentials.outbound, resolver, policy_cache_in(store)),
            credentials.signer,
            registration_mailbox(config.hostname()),
            std::bind_front(intake::keep_for_postmaster, intake_settings(config).postmaster, ""),
            std::move(domains),
            config.outbound.transport == config::TransportKind::relay ? message::dkim::Route::relayed
                                                                      : message::dkim::Route::direct};
}

http::Settings http_settings(const Config& config) {
    return {{config.web.connections, Limit::https_connections, Limit::https_connections_per_client},
            config.web.idle_time,
            config.trusted_networks,
            config.web.proxies};
}

smtp::Settings smtp_settings(const Config& config) {
    std::vector mailboxes{std::string(intake::registration_local_part), std::string(intake::postmaster_local_part)};
    if (config.openpgp.enabled) {
        mailboxes.emplace_back(openpgp::submission_local_part);
    }
    return {.hostname = config.hostname().str(),
            .mailboxes = std::move(mailboxes),
            .message_size = config.smtp.message_size,
            .connections = config.smtp.connections,
            .idle_time = config.smtp.idle_time,
            .exempt_networks = exempt_senders(config),
            .proxies = config.smtp.proxies};
}

lookup::Settings lookup_settings(const Config& config, std::string_view log_key) {
    return {config.policy.domains, config.web.lookups_per_minute, service_description(config, log_key),
            config.policy.letter_case};
}

keylog::Witnessing witnessing(const Config& config, const Credentials& credentials, net::Resolver& resolver) {
    if (!config.transparency.enabled) {
        return {};
    }
    return {config.transparency.witnesses, credentials.witness_authorities,
            config.dns_servers.empty() ? nullptr : &resolver};
}

site::Files site_files(const Config& config) {
    return config.policy.has_page ? site::render(std::bind_front(page_facts, std::cref(config)), config.policy.language)
                                  : site::Files();
}

intake::Settings intake_settings(const Config& config) {
    return {config.policy,
            config.smtp.forwarders,
            {config.hostname(), config.smtp.postmaster, State(config).postmaster_maildir(), config.smtp.postmaster_size,
             exempt_senders(config)}};
}

}  // namespace dka::daemon
