#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {

int export_keys(const Config& config, const Path& file, const Scope& scope, Output output) {
    constexpr std::size_t buffer_size = 256 * 1024;
    std::optional<NewFile> destination;
    if (file != "-") {
        if (is_present(file)) {
            throw Failure("{} exists, and an export never replaces a file", file.string());
        }
        destination.emplace(file, Access::owner_only);
    }
    std::string lines;
    const auto flush = [&] {
        destination ? destination->write(lines) : console::write_bytes(lines);
        lines.clear();
    };
    store::Verification found;
    std::set<std::string> other_spellings;
    std::set<Domain> domains;
    const auto take = [&](const store::Change& change) {
        const auto name = change.name();
        if (change.slot.is_forged) {
            found.faults.push_back(store::describe_forgery(change) + "; it is left out");
        } else if (name && scope.holds(name->address)) {
            lines.append(change.slot.record->json) += '\n';
            ++found.records;
            domains.insert(name->address.domain());
        } else if (name && scope.is_near(name->address)) {
            other_spellings.insert(name->address.str());
        }
        if (lines.size() >= buffer_size) {
            flush();
        }
    };
    {
        const ActingAsOwner acting(config.state_dir);
        State(config).open_store()->read([&](const auto& transaction) { transaction.records.for_each(take); });
    }
    flush();
    warn_of_other_spellings(other_spellings, "exports");
    for (const Domain& domain : domains) {
        if (!scope.domain && !is_among(domain, config.policy.domains)) {
            console::complain("warning: this includes {}, which is not in the config; an import needs it there",
                              domain.str());
        }
    }
    if (found.records == 0 && (scope.address || scope.domain)) {
        throw Failure("{} has no keys, so nothing was written",
                      scope.address ? scope.address->str() : scope.domain->str());
    }
    log::event(log::Level::info, "audit",
               {{"action", "exported"}, {"records", std::to_string(found.records)}, {"file", file.string()}});
    if (destination) {
        destination->commit();
        return report_records("exported", found, output);
    }
    for (const std::string& fault : found.faults) {
        console::complain("{}", fault);
    }
    return found.faults.empty() ? exit_done : exit_failed;
}

}  // namespace dka::commands
