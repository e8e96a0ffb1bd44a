#include "apertoid_settings.hpp"

#include <set>

#include "dka/base/base/text.hpp"

namespace dka::config {
namespace {

constexpr std::size_t longest_tag = 1000;

// A semicolon would start another tag.
Result<void> check_tag_values(const Value::Table& table) {
    const auto is_plain = [](char c) { return c > ' ' && c < '\x7F' && !contains(";\"\\", {&c, 1}); };
    for (const char* name : {"policy", "rua", "url", "include", "type"}) {
        const auto found = table.find(name);
        if (found != table.end() &&
            (found->second.size() > longest_tag || !std::ranges::all_of(found->second, is_plain))) {
            return fail("\"{}\" must be ASCII without spaces, quotes or semicolons", name);
        }
    }
    return {};
}

Result<zone::DomainPolicy> policy_in(const Value::Table& table) {
    const auto domain = Domain::parse(table.at("domain"));
    const auto policy = apertoid::Policy::parse(apertoid::Policy{table.at("policy"), table.at("rua")}.text());
    if (!domain || !policy) {
        return fail("{}", !domain ? domain.error() : policy.error());
    }
    std::string_view reports = policy->reports;
    if (!reports.empty() && !(take_prefix(reports, "mailto:") && Address::parse(reports))) {
        return fail("rua must look like mailto:reports@example.com");
    }
    return zone::DomainPolicy{*domain, *policy};
}

Result<zone::Agent> agent_in(const Value::Table& table) {
    const auto domain = Domain::parse(table.at("domain"));
    const auto selector = Selector::parse(table.at("selector"));
    const auto declaration = apertoid::Declaration::parse(
        apertoid::Declaration{.url = table.at("url"), .include = table.at("include"), .type = table.at("type")}.text());
    if (!domain || !selector || !declaration) {
        return fail("{}", !domain ? domain.error() : (!selector ? selector.error() : declaration.error()));
    }
    if (!is_among(declaration->type, std::array{"", "ai", "human", "hybrid"})) {
        return fail("type must be ai, human or hybrid");
    }
    zone::Agent agent{*domain, *selector, *declaration};
    if (table.at("key_address").empty() && table.at("key_selector").empty()) {
        return agent;
    }
    const auto address = Address::parse(table.at("key_address"));
    const auto key_selector = table.at("key_selector").empty() ? Selector() : Selector::parse(table.at("key_selector"));
    if (!address || !key_selector) {
        return fail("{}", !address ? "key_address: " + address.error() : "key_selector: " + key_selector.error());
    }
    if (declaration->url.empty()) {
        return fail("an agent with include takes its key from the record that it includes");
    }
    agent.key = RecordName{*address, *key_selector};
    return agent;
}

template <class T>
Result<void> read_each(const Result<Value::Tables>& tables, Result<T> (*read)(const Value::Table&),
                       std::vector<T>& items, const std::function<std::string(const T&)>& name_of) {
    if (!tables) {
        return fail("{}", tables.error());
    }
    std::set<std::string> names;
    for (const Value::Table& table : *tables) {
        auto item = check_tag_values(table).and_then([&] { return read(table); });
        if (!item || !names.insert(name_of(*item)).second) {
            return fail("number {} cannot be used: {}", items.size() + 1,
                        item ? "its name is taken already" : item.error());
        }
        items.push_back(std::move(*item));
    }
    return {};
}

}  // namespace

Result<void> read_apertoid_policies(const Value& value, Config& config) {
    return read_each<zone::DomainPolicy>(value.tables({"domain", "policy"}, {"rua"}), policy_in,
                                         config.zone.content.policies,
                                         [](const zone::DomainPolicy& each) { return each.domain.str(); });
}

Result<void> read_apertoid_agents(const Value& value, Config& config) {
    return read_each<zone::Agent>(
        value.tables({"domain", "selector"}, {"url", "include", "type", "key_address", "key_selector"}), agent_in,
        config.zone.content.agents,
        [](const zone::Agent& each) { return apertoid::agent_name(each.domain, each.selector); });
}

std::vector<std::string> faults_of_agents(const Config& config) {
    std::vector<std::string> faults;
    for (const zone::Agent& agent : config.zone.content.agents) {
        const std::string name = apertoid::agent_name(agent.domain, agent.selector);
        if (std::ranges::count(config.zone.content.policies, agent.domain, &zone::DomainPolicy::domain) == 0) {
            faults.push_back(fmt::format(
                "declares {}, which no verifier reads without an [[apertoid.policy]] for its domain", name));
        }
        if (agent.key && !is_among(agent.key->address.domain(), config.policy.domains)) {
            faults.push_back(fmt::format("takes the key of {} from a domain that is not served", name));
        }
    }
    return faults;
}

}  // namespace dka::config
