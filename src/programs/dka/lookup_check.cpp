#include "lookup_check.hpp"

#include <algorithm>

namespace dka::cli {
namespace {

using Kind = client::Problem::Kind;

}  // namespace

LookupCheck::Latest LookupCheck::latest_of(const Selector& selector) const {
    const tlog::Hash wanted = tlog::Opening::hash_of(own_.label, selector);
    Latest latest;
    for (const auto& [index, entry] : own_.entries) {
        if (entry.is_withheld && (entry.is_accepted || trusts_withheld_)) {
            // An honest server loses openings only in an erasure, which deletes every key first.
            latest = {};
        } else if (!entry.opening) {
            latest.has_unopened_after = true;
        } else if (entry.opening->selector_hash() == wanted) {
            latest = {entry.opening};
        }
    }
    return latest;
}

bool LookupCheck::is_latest(const client::Served& served, const Selector& selector) const {
    const auto opening = latest_of(selector).opening;
    return opening && opening->is_of(own_.label, served.record, served.body);
}

std::optional<std::string> LookupCheck::compare(const RecordName& name) {
    const std::string& selector = name.selector.str();
    const Latest latest = latest_of(name.selector);
    const auto found = client_.fetch_as_served(log_.host(), name, LetterCase::significant);
    if (!found && found.error().kind == Kind::not_found) {
        if (!latest.opening || latest.opening->is_deletion() || latest.has_unopened_after) {
            return std::nullopt;
        }
        return fmt::format("no key is served under the selector {}, though the log has no deletion", selector);
    }
    const client::Served served = value_or_stop(found);
    // Otherwise an unopened entry, once accepted, would excuse any key for good.
    if (!is_latest(served, name.selector) && latest.has_unopened_after) {
        if (const auto proven = log_.prove(name, LetterCase::significant);
            proven || proven.error().kind != Kind::not_found) {
            const tlog::Proof proof = value_or_stop(proven).proof;
            own_.enter(proof.index, proof.opening);
        }
    }
    if (is_latest(served, name.selector)) {
        return std::nullopt;
    }
    sightings_.emplace(served.body, served);
    return fmt::format("the key that is served under the selector {} is not the newest in the log; its SHA-256 is {}",
                       selector, served.record.key.file_hash());
}

std::vector<std::string> LookupCheck::unexplained_sightings() const {
    std::vector<std::string> doubts;
    for (const auto& sighting : sightings_) {
        const client::Served& served = sighting.second;
        const auto may_be_it = [&](const auto& each) {
            const auto& opening = each.second.opening;
            return opening ? opening->is_of(own_.label, served.record, served.body) : !each.second.is_accepted;
        };
        if (std::ranges::none_of(own_.entries, may_be_it)) {
            doubts.push_back(
                fmt::format("a key that is not in the log was served under the selector {}; its SHA-256 is {}",
                            served.record.name.selector.str(), served.record.key.file_hash()));
        }
    }
    return doubts;
}

}  // namespace dka::cli
