#include <algorithm>
#include <map>

#include "dka/base/base/encoding.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "validity.hpp"

namespace dka::jobs {
namespace {

using keyfile::Condition;

// RFC 9580 9.1 numbers the algorithms.
std::string weakness_of(const pgp::Key& key) {
    constexpr std::uint32_t last_rsa = 3;
    constexpr std::uint32_t elgamal = 16;
    constexpr std::uint32_t dsa = 17;
    if (key.algorithm <= last_rsa || key.algorithm == elgamal) {
        return keyfile::weakness_by_size(key.algorithm == elgamal ? "ElGamal" : "RSA", key.bits());
    }
    return key.algorithm == dsa ? "DSA" : "";
}

struct Subkey {
    pgp::Key key;
    std::uint64_t end = 0;

    auto rank() const { return std::pair(end, key.created_at); }
};

// People keep the subkeys that they have replaced, so only the one that lasts longest counts for each use.
std::map<std::string, Subkey> subkeys_in_use(const Certificate& certificate) {
    constexpr std::array<std::uint32_t, 3> encrypting_signing_and_logging_in{0x0C, 0x02, 0x20};
    std::map<std::string, Subkey> by_fingerprint;
    for (const std::uint32_t flags : encrypting_signing_and_logging_in) {
        std::optional<Subkey> best;
        for (const pgp::Component& component : certificate.components) {
            const pgp::Signature* binding = binding_of(component);
            const auto key =
                component.packet.tag == pgp::Tag::public_subkey ? pgp::Key::parse(component.packet) : std::nullopt;
            if (!key || binding == nullptr || (binding->key_flags & flags) == 0 || is_revoked(component, certificate)) {
                continue;
            }
            if (Subkey subkey{*key, Deadline::in(binding, *key).at}; !best || subkey.rank() > best->rank()) {
                best = std::move(subkey);
            }
        }
        if (best) {
            by_fingerprint.emplace(pgp::printed(best->key.fingerprint), *best);
        }
    }
    return by_fingerprint;
}

void add_conditions(const Certificate& certificate, std::vector<Condition>& conditions) {
    std::vector<pgp::Component> user_ids = certificate.components;
    std::erase_if(user_ids, [](const pgp::Component& each) { return each.packet.tag == pgp::Tag::public_subkey; });
    const std::uint64_t end = Expiry::of(certificate, user_ids).earliest();
    const std::string fingerprint = pgp::printed(certificate.key.fingerprint);
    const std::size_t primary = conditions.size();
    conditions.push_back({{fmt::format("OpenPGP version {}", certificate.key.version), fingerprint},
                          keyfile::as_expiry(end),
                          weakness_of(certificate.key),
                          fingerprint});
    for (const auto& [name, subkey] : subkeys_in_use(certificate)) {
        // A key and its subkeys are often renewed a moment apart, and that must not bring several letters.
        constexpr std::uint64_t day = 86'400;
        const bool has_own_end = subkey.end < end && end - subkey.end > day;
        conditions.push_back({{"OpenPGP subkey", name},
                              has_own_end ? keyfile::as_expiry(subkey.end) : 0,
                              weakness_of(subkey.key),
                              fingerprint,
                              {name}});
        if (subkey.end != never && !has_own_end) {
            conditions[primary].subkeys.push_back(name);
        }
    }
}

std::vector<Condition> conditions_of_openpgp(std::string_view file) {
    const std::string packets = pgp::packets_of(file).value_or("");
    std::vector<Certificate> certificates = pgp::certificates_in(packets).value_or(std::vector<Certificate>());
    place_signatures(certificates);
    std::vector<Condition> conditions;
    for (const Certificate& certificate : certificates) {
        if (!is_revoked(certificate.primary, certificate)) {
            add_conditions(certificate, conditions);
        }
    }
    return conditions;
}

}  // namespace

requests::AssessKeyFiles::Answer answer(const requests::AssessKeyFiles& request) {
    requests::AssessKeyFiles::Answer answers;
    for (const KeyMaterial& key : request.keys) {
        const std::string file = base64_decode(key.public_key).value_or("");
        std::vector<Condition>& conditions = answers.emplace_back(conditions_of_openpgp(file));
        std::ranges::move(keyfile::conditions_of(file), std::back_inserter(conditions));
        std::erase_if(conditions, [](const Condition& each) { return each.expires_at == 0 && each.weakness.empty(); });
        // If there are too many, the certificates that expired long ago matter least.
        std::ranges::stable_sort(conditions, std::greater(), [](const Condition& each) {
            return each.expires_at > 0 ? each.expires_at : SIZE_MAX;
        });
        conditions.resize(std::min(conditions.size(), requests::most_conditions));
    }
    return answers;
}

}  // namespace dka::jobs
