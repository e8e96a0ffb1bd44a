#include <deque>

#include "commands.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "output_file.hpp"

namespace dka::commands {

namespace {

// It reads a page at a time, and visits outside any transaction: a pipe that nobody reads would otherwise keep old
// pages in the database's log, and hold up an erasure. A name that changes meanwhile is visited only once.
void for_each_name(store::Store& store, const std::function<void(const store::Change&)>& visit) {
    constexpr std::size_t page_size = 100;
    std::optional<std::int64_t> latest_at_start;
    std::deque<std::uint64_t> early;
    std::set<std::uint64_t> late;
    std::vector<store::Change> page;
    for (std::int64_t position = INT64_MIN;;) {
        store.read([&](const store::Transaction& transaction) {
            latest_at_start = latest_at_start ? latest_at_start : transaction.records.latest_sequence();
            page = transaction.records.changes_after(position, page_size);
        });
        if (page.empty()) {
            return;
        }
        position = page.back().sequence;
        for (const store::Change& change : page) {
            // An id is a hash, so its end stands for it.
            const std::uint64_t name =
                from_big_endian(change.id.substr(change.id.size() - std::min<std::size_t>(change.id.size(), 8)));
            if (change.sequence <= *latest_at_start) {
                early.push_back(name);
                visit(change);
                continue;
            }
            if (late.empty()) {
                std::ranges::sort(early);
            }
            if (late.insert(name).second && !std::ranges::binary_search(early, name)) {
                visit(change);
            }
        }
    }
}

}  // namespace

int export_keys(const Config& config, const Path& file, const Scope& scope, Output output) {
    constexpr std::size_t buffer_size = 256 * 1024;
    OutputFile destination(file, "an export");
    std::string lines;
    const auto flush = [&] { destination.write(std::exchange(lines, {})); };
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
        for_each_name(*State(config).open_store(), take);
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
    destination.commit();
    if (!destination.is_standard_output()) {
        return report_records("exported", found, output);
    }
    for (const std::string& fault : found.faults) {
        console::complain("{}", fault);
    }
    return found.faults.empty() ? exit_done : exit_failed;
}

}  // namespace dka::commands
