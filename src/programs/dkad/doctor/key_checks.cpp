#include <set>

#include "checks.hpp"
#include "dka/base/base/text.hpp"
#include "dka/store/census.hpp"

namespace dka::doctor {
namespace {

void check_domains(Checks& checks, const Config& config, const store::Census& census) {
    for (const auto& [domain, counts] : census.domains) {
        if (!is_among(domain, config.policy.domains)) {
            checks.warn("domains",
                        fmt::format("{} is not in the config, but its keys are still stored ({}), and would be served "
                                    "again if it came back",
                                    domain.str(), counts.keys),
                        "dkad keys remove --domain " + domain.str());
        }
    }
}

std::string listing_of(const std::set<std::string>& names) {
    return join(Fields(names.begin(), names.end()), ", ");
}

}  // namespace

void check_keys(Checks& checks, const Config& config) try {
    std::set<std::string> imported;
    std::set<std::string> enrolled;
    const auto notice = [&](const RecordName& name, const store::StoredRecord& record) {
        if (is_among(name.address.domain(), config.policy.domains) && config.policy.roles.denies(name.address)) {
            const bool is_imported = value_or_throw(Record::parse_own(record.json)).verification_methods.empty();
            (is_imported ? imported : enrolled).insert(fmt::format("{} ({})", name.address.str(), name.selector.str()));
        }
    };
    store::Census census;
    State(config).open_store()->read(
        [&](const auto& transaction) { census = store::Census::of(transaction.records, notice); });
    check_domains(checks, config, census);
    if (!imported.empty()) {
        checks.pass("roles", "these role addresses have keys that were imported: " + listing_of(imported));
    }
    if (!enrolled.empty()) {
        checks.warn(
            "roles",
            "these role addresses have keys, which any of their readers may have enrolled: " + listing_of(enrolled),
            "remove each with `dkad keys remove`, or name its address in allow under [registration]");
    }
} catch (const Failure& failure) {
    // The check of the queue has said so.
    log::debug("the keys cannot be counted: {}", failure.what());
}

}  // namespace dka::doctor
