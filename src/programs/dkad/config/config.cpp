#include "dka/programs/dkad/config/config.hpp"

#include <set>
#include <thread>

#include <sched.h>
#include <toml++/toml.h>

#include "advice.hpp"
#include "apertoid_settings.hpp"
#include "dka/base/base/text.hpp"
#include "dka/programs/dkad/config/settings.hpp"

namespace dka::config {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t largest_config = 1024 * 1024;
// toml++ recurses once for each part of a dotted key.
constexpr std::size_t most_dots_in_key = 16;
// signed-note promises room for sixteen signatures, and one is ours.
constexpr std::size_t most_witnesses = 15;

Value::Content tables_of(const toml::array& array) {
    Value::Tables tables;
    for (const toml::node& item : array) {
        Value::Table& table = tables.emplace_back();
        for (const auto& [name, node] : *item.as_table()) {
            if (!node.is_string()) {
                return {};
            }
            table.emplace(name.str(), node.as_string()->get());
        }
    }
    return tables;
}

Value::Content content_of(const toml::node& node) {
    if (node.is_array_of_tables()) {
        return tables_of(*node.as_array());
    }
    if (const auto* text = node.as_string()) {
        return text->get();
    }
    if (const auto* number = node.as_integer()) {
        return number->get();
    }
    if (const auto* flag = node.as_boolean()) {
        return flag->get();
    }
    const auto* array = node.as_array();
    if (array == nullptr || !(array->empty() || array->is_homogeneous(toml::node_type::string))) {
        return {};
    }
    std::vector<std::string> items;
    for (const toml::node& item : *array) {
        items.push_back(item.as_string()->get());
    }
    return items;
}

const Setting* find_setting(std::string_view key) {
    const auto found = std::ranges::find(settings(), key, &Setting::key);
    return found == settings().end() ? nullptr : &*found;
}

std::size_t core_count() {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : std::thread::hardware_concurrency();
}

class Loader {
public:
    // The settings that take a restart come from `running`, if there is one.
    explicit Loader(const Path& file, const Config* running = nullptr)
        : folder_(std::filesystem::absolute(file).parent_path()), running_(running) {
        config_.file = file;
    }

    Result<Config, Faults> load(const toml::table& document) {
        read_defaults();
        read_table(document, "");
        for (const Setting& setting : settings()) {
            if (setting.default_value == Setting::required && !config_.written.contains(setting.key)) {
                fault(0, fmt::format("\"{}\" is missing, and has no default", setting.key));
            }
        }
        check_together();
        if (!faults_.empty()) {
            Faults in_order;
            std::ranges::transform(faults_, std::back_inserter(in_order),
                                   [](const auto& entry) { return entry.second; });
            return tl::unexpected(std::move(in_order));
        }
        fill_in();
        return std::move(config_);
    }

private:
    bool is_given(std::string_view key) const { return lines_.contains(key); }
    bool is_sound(std::string_view key) const { return !unsound_.contains(key); }

    std::string located(std::size_t line, std::string_view message) const {
        return line == 0 ? fmt::format("{}: {}", config_.file.string(), message)
                         : fmt::format("{}:{}: {}", config_.file.string(), line, message);
    }

    std::string about(std::string_view key, std::string_view message) const {
        return located(is_given(key) ? lines_.at(key) : 0, fmt::format("\"{}\" {}", key, message));
    }

    void fault(std::size_t line, std::string_view message) { faults_.emplace(line, located(line, message)); }

    void fault_of(std::string_view key, std::string_view message) {
        unsound_.insert(key);
        faults_.emplace(is_given(key) ? lines_.at(key) : 0, about(key, message));
    }

    bool is_fixed(const Setting& setting) const {
        return running_ != nullptr && setting.takes == Setting::Takes::restart;
    }

    void read(const Setting& setting, const Value& value) {
        config_.written.insert_or_assign(setting.key, value);
        if (const auto outcome = setting.read(value, config_); !outcome) {
            fault_of(setting.key, outcome.error());
        }
    }

    void read_defaults() {
        for (const Setting& setting : settings()) {
            if (is_fixed(setting) && running_->written.contains(setting.key)) {
                read(setting, running_->written.at(setting.key));
            } else if (setting.default_value != Setting::required && setting.default_value != Setting::unset) {
                const toml::table parsed = toml::parse(fmt::format("value = {}", setting.default_value));
                read(setting, {content_of(parsed.at("value")), folder_});
            }
        }
    }

    void read_table(const toml::table& table, const std::string& prefix) {
        for (const auto& [name, node] : table) {
            const std::string key = prefix + std::string(name.str());
            const std::size_t line = node.source().begin.line;
            const auto is_in_section = [&](const Setting& setting) { return section_of(setting.key) == key; };
            if (const Setting* setting = find_setting(key)) {
                if (!is_fixed(*setting)) {
                    lines_[setting->key] = line;
                    read(*setting, {content_of(node), folder_});
                }
            } else if (node.is_table() &&
                       (!node.as_table()->empty() || std::ranges::any_of(settings(), is_in_section))) {
                read_table(*node.as_table(), key + '.');
            } else {
                fault(line,
                      fmt::format("unknown key \"{}\"; {}",
                                  std::ranges::count(key, '.') == 1 && !is_section(prefix) ? key : std::string(name),
                                  advice_on_unknown_key(key)));
            }
        }
    }

    static bool is_section(std::string_view prefix) {
        return std::ranges::any_of(settings(), [&](const Setting& setting) { return setting.key.starts_with(prefix); });
    }

    void check_together() {
        if (is_given("domains") && is_sound("domains") && config_.policy.domains.empty()) {
            fault_of("domains", "must name at least one domain");
        }
        if (config_.outbound.transport == TransportKind::relay && !is_given("outbound.relay")) {
            fault_of("outbound.transport", "is \"relay\", so \"relay\" must give the server's URL");
        }
        if (is_given("outbound.username") != is_given("outbound.password_file")) {
            fault_of(is_given("outbound.username") ? "outbound.username" : "outbound.password_file",
                     "is half of a login: give both \"username\" and \"password_file\"");
        }
        if (config_.web.https_listen.empty() && config_.web.http_listen.empty() && is_sound("http.listen")) {
            fault_of("https.listen", "is empty, and so is \"http.listen\": nothing would answer lookups");
        }
        if (config_.policy.has_key_server && !config_.openpgp.enabled && is_given("openpgp.enabled") &&
            is_sound("openpgp.enabled")) {
            fault_of("openpgp.hkp", "cannot be on while \"enabled\" is false");
        }
        if (is_given("zone.server") && !is_given("zone.tsig_key_file")) {
            fault_of("zone.server", "needs \"tsig_key_file\": updates are always signed");
        }
        if (is_sound("domains") && is_sound("apertoid.policy")) {
            for (const std::string& message : faults_of_agents(config_)) {
                fault_of("apertoid.agent", message);
            }
        }
        check_certificates();
        check_witnesses();
        check_listeners();
    }

    void check_certificates() {
        const bool needs_files = !config_.acme.enabled || is_given("tls.certificate") || is_given("tls.private_key");
        for (const std::string_view key : {"tls.certificate", "tls.private_key"}) {
            if (needs_files && !is_given(key) && is_sound("acme.enabled")) {
                fault_of(key, config_.acme.enabled ? "is missing: give both files, or neither"
                                                   : "is missing: give it, or else enabled = true under [acme]");
            }
        }
        if (is_given("acme.eab_key_id") != is_given("acme.eab_key_file")) {
            fault_of(is_given("acme.eab_key_id") ? "acme.eab_key_id" : "acme.eab_key_file",
                     "is half of a binding: give both \"eab_key_id\" and \"eab_key_file\"");
        }
        if (config_.acme.enabled && config_.web.https_listen.empty() && is_sound("https.listen")) {
            fault_of("acme.enabled", "needs \"https.listen\": the authority must reach dkad's own TLS at port 443");
        }
    }

    void check_witnesses() {
        std::set<std::string_view> names;
        for (const keylog::WitnessAddress& witness : config_.transparency.witnesses) {
            if (!names.insert(witness.key.name).second) {
                fault_of("transparency.witnesses", fmt::format("names {} twice", witness.key.name));
            }
        }
        if (config_.transparency.witnesses.size() > most_witnesses) {
            fault_of("transparency.witnesses",
                     fmt::format("has more than {}, which a client need not accept", most_witnesses));
        }
    }

    void check_listeners() {
        std::vector<net::Endpoint> taken;
        for (const auto& [key, endpoints] : {std::pair{"https.listen", &config_.web.https_listen},
                                             {"http.listen", &config_.web.http_listen},
                                             {"smtp.listen", &config_.smtp.listen},
                                             {"metrics.listen", &config_.metrics_listen}}) {
            for (const net::Endpoint& endpoint : *endpoints) {
                if (is_among(endpoint, taken)) {
                    fault_of(key, fmt::format("names {}, which another listener has", net::to_string(endpoint)));
                }
                taken.push_back(endpoint);
            }
        }
    }

    void fill_in() {
        config_.threads = config_.threads > 0 ? config_.threads : std::max<std::size_t>(core_count(), 1);
        config_.openpgp.enabled = config_.openpgp.enabled || config_.policy.has_key_server;
        if (registration::Policy& policy = config_.policy; policy.mails_per_client_per_hour == 0) {
            // A small service's own mail server must still be able to bring one person's requests.
            policy.mails_per_client_per_hour =
                std::max(policy.mails_per_hour / 10,
                         std::min(policy.mails_per_address_per_hour, (policy.mails_per_hour + 1) / 2));
        }
        if (config_.policy.contact.empty()) {
            config_.policy.contact = "postmaster@" + config_.hostname().str();
        }
        if (config_.outbound.maildir.empty()) {
            config_.outbound.maildir = config_.state_dir / "outgoing";
        }
        if (config_.history.journal.empty()) {
            config_.history.journal = config_.state_dir / "journal";
        }
        // A served domain has real mail, whose hosts only the operator knows.
        if (!is_given("mta_sts.mx") && !is_among(config_.hostname(), config_.policy.domains)) {
            config_.mta_sts.hosts = {value_or_throw(delivery::HostPattern::parse(config_.hostname().str()))};
        }
        const auto warn = [&](std::string_view key, std::string_view why) {
            config_.warnings.push_back(about(key, why));
        };
        if (config_.policy.token_lifetime < 30min) {
            warn("registration.token_lifetime", "is short: a greylisted token mail may expire on its way");
        }
        if (is_given("outbound.relay") && config_.outbound.transport != TransportKind::relay) {
            warn("outbound.relay", "has no effect unless transport = \"relay\"");
        }
        if (is_given("outbound.tls") && config_.outbound.needs_verified_tls &&
            config_.outbound.transport == TransportKind::relay) {
            warn("outbound.tls", "has no effect on a relay, which must verify the rest of the way itself");
        }
        if (!config_.transparency.enabled && !config_.transparency.witnesses.empty()) {
            warn("transparency.witnesses", "has no effect unless enabled = true");
        }
        const zone::Content& content = config_.zone.content;
        if (config_.zone.server && !content.has_openpgpkeys && !content.has_locators && content.policies.empty()) {
            warn("zone.server", "is set, but nothing is to be published: turn on \"openpgpkey\" or \"locator\"");
        }
        if (!config_.web.http_listen.empty() && config_.web.proxies.empty()) {
            warn("http.listen", "is set without \"proxies\", so all clients of a proxy will share one rate limit");
        }
    }

    Path folder_;
    const Config* running_;
    Config config_;
    std::map<std::string_view, std::size_t> lines_;
    std::set<std::string_view> unsound_;
    std::multimap<std::size_t, std::string> faults_;
};

std::optional<std::size_t> line_with_endless_key(std::string_view text) {
    for (std::size_t number = 1; !text.empty(); ++number) {
        std::string_view line = take_line(text);
        std::size_t dots = 0;
        for (char quote = 0; !line.empty() && (quote != 0 || line.front() != '#'); line.remove_prefix(1)) {
            const char c = line.front();
            quote = c == quote ? '\0' : (quote == 0 && (c == '"' || c == '\'') ? c : quote);
            dots += quote == 0 && c == '.' ? 1 : 0;
        }
        if (dots > most_dots_in_key) {
            return number;
        }
    }
    return std::nullopt;
}

Result<std::string, Faults> read_config_file(const Path& file) {
    return read_text_file(file, largest_config).map_error([&](const std::string& fault) {
        std::error_code error;
        const bool is_absent = !std::filesystem::exists(file, error) && !error;
        return Faults{fault + (is_absent ? "; `dkad init --hostname NAME --domain DOMAIN` writes it" : "")};
    });
}

std::string written_value(const Config& config, std::string_view key) {
    return config.written.contains(key) ? config.written.at(key).str() : "";
}

}  // namespace

std::vector<net::CertificateFiles> Config::Tls::all_files() const {
    std::vector all = more;
    all.insert(all.begin(), files.certificate.empty() ? 0 : 1, files);
    return all;
}

std::vector<std::string> Config::host_names() const {
    std::vector names{hostname().str()};
    if (!mta_sts.hosts.empty()) {
        names.push_back(delivery::policy_host(hostname()));
    }
    for (const Domain& domain : policy.domains) {
        if (std::string name = "openpgpkey." + domain.str(); openpgp.enabled && !is_among(name, names)) {
            names.push_back(std::move(name));
        }
    }
    return names;
}

Result<Config, Faults> parse_config(std::string_view text, const Path& file) {
    if (const auto line = line_with_endless_key(text)) {
        return tl::unexpected(Faults{fmt::format("{}:{}: too many dots outside quotes", file.string(), *line)});
    }
    try {
        return Loader(file).load(toml::parse(text));
    } catch (const toml::parse_error& error) {
        const std::size_t line = error.source().begin.line;
        const std::string advice = advice_on_bad_line(text, line);
        return tl::unexpected(Faults{fmt::format("{}:{}: not valid TOML: {}{}", file.string(), line,
                                                 error.description(), advice.empty() ? "" : "; " + advice)});
    }
}

Result<Config, Faults> load_config(const Path& file) {
    return read_config_file(file).and_then([&](const std::string& text) { return parse_config(text, file); });
}

Result<Config, Faults> reload_config(const Config& running) {
    const auto text = read_config_file(running.file);
    // The file must also be fit for the next start.
    auto as_written = text.and_then([&](const std::string& whole) { return parse_config(whole, running.file); });
    if (!as_written) {
        return as_written;
    }
    return Loader(running.file, &running).load(toml::parse(*text)).map([&](Config next) {
        for (const Setting& setting : settings()) {
            if (written_value(*as_written, setting.key) != written_value(next, setting.key)) {
                next.warnings.push_back(fmt::format("\"{}\" has changed, which takes a restart", setting.key));
            }
        }
        return next;
    });
}

}  // namespace dka::config
