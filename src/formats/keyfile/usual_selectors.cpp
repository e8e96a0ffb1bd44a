#include "dka/formats/keyfile/usual_selectors.hpp"

#include <algorithm>
#include <array>

#include "dka/base/base/text.hpp"

namespace dka::keyfile {
namespace {

constexpr std::string_view openpgp_kind_start = "OpenPGP ";

// By how the kind starts.
constexpr std::array<std::pair<std::string_view, std::string_view>, 4> selectors_by_kind{
    {{"OpenSSH ", "ssh"}, {openpgp_kind_start, "openpgp"}, {"age", "age"}, {"X.509 ", "smime"}}};

Selector selector_for(const KnownKey& key) {
    for (const auto& [start, name] : selectors_by_kind) {
        if (key.kind.starts_with(start)) {
            return Selector::parse(name).value();
        }
    }
    return {};
}

}  // namespace

std::vector<Selector> usual_selectors(const std::optional<Selector>& for_openpgp) {
    std::vector<Selector> all{Selector()};
    for (const auto& [start, name] : selectors_by_kind) {
        all.push_back(Selector::parse(name).value());
    }
    if (for_openpgp && !is_among(*for_openpgp, all)) {
        all.push_back(*for_openpgp);
    }
    return all;
}

std::optional<Selector> usual_selector(const Identity& identity, const std::optional<Selector>& for_openpgp) {
    const auto differs = [&](const auto& key) { return selector_for(key) != selector_for(identity.keys.front()); };
    if (identity.keys.empty() || std::ranges::any_of(identity.keys, differs)) {
        return std::nullopt;
    }
    return for_openpgp && holds_openpgp(identity) ? *for_openpgp : selector_for(identity.keys.front());
}

bool holds_openpgp(const Identity& identity) {
    return std::ranges::any_of(identity.keys, [](const auto& key) { return key.kind.starts_with(openpgp_kind_start); });
}

}  // namespace dka::keyfile
