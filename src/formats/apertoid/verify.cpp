#include "dka/formats/apertoid/verify.hpp"

#include "dka/formats/apertoid/keys.hpp"

namespace dka::apertoid {
namespace {

template <class T>
using Step = Result<T, Finding>;

template <class... Args>
tl::unexpected<Finding> stop(Verdict verdict, fmt::format_string<Args...> format, Args&&... args) {
    return tl::unexpected(Finding{verdict, fmt::format(format, std::forward<Args>(args)...)});
}

Step<std::vector<std::string>> records_at(const std::string& name, const TxtLookup& look_up, Verdict if_absent) {
    auto records = look_up(name);
    if (!records) {
        return stop(Verdict::temperror, "{}", records.error());
    }
    std::erase_if(*records, [](const std::string& text) { return !is_apertoid(text); });
    if (records->empty()) {
        return stop(if_absent, "there is no ApertoID record at {}", name);
    }
    return std::move(*records);
}

template <class T>
Step<T> the_only(const std::vector<std::string>& records, const std::string& name) {
    auto record = records.size() == 1 ? T::parse(records.front()) : fail("there are several");
    if (!record) {
        return stop(Verdict::permerror, "the record at {} cannot be used: {}", name, record.error());
    }
    return std::move(*record);
}

Step<Declaration> declaration_at(const std::string& name, const TxtLookup& look_up, Verdict if_absent) {
    return records_at(name, look_up, if_absent).and_then([&](const auto& records) -> Step<Declaration> {
        for (const std::string& text : records) {
            if (Declaration::parse(text).value_or(Declaration()).is_revoked) {
                return stop(Verdict::revoked, "{} is revoked", name);
            }
        }
        return the_only<Declaration>(records, name);
    });
}

// Steps 4 to 8. Only one include may be followed, which also ends any loop.
Step<Declaration> resolve(const Claim& claim, const TxtLookup& look_up) {
    auto own = declaration_at(agent_name(claim.domain, claim.selector), look_up, Verdict::permerror);
    if (!own || own->include.empty()) {
        return own;
    }
    auto delegated = declaration_at(own->include, look_up, Verdict::temperror);
    if (delegated && !delegated->include.empty()) {
        return stop(Verdict::temperror, "{} delegates again, which is too deep or a loop", own->include);
    }
    if (delegated && own->expires_at) {
        delegated->expires_at = std::min(*own->expires_at, delegated->expires_at.value_or(*own->expires_at));
    }
    return delegated;
}

// Steps 9 to 12.
Finding compare(const Claim& claim, const Declaration& declared, Time now) {
    if (declared.expires_at && now > *declared.expires_at) {
        return {Verdict::expired, "the declaration expired at " + format_iso8601(*declared.expires_at)};
    }
    if (comparable_url(claim.url) != comparable_url(declared.url)) {
        return {Verdict::url_mismatch, "the declared URL is " + declared.url};
    }
    if (!claim.key.empty() && !declared.key.empty() && claim.key != declared.key) {
        return {Verdict::key_mismatch, "another key is declared"};
    }
    if (claim.previous_key.empty() || declared.key.empty() || declared.key == claim.previous_key) {
        return {Verdict::pass, claim.key.empty() || declared.key.empty() ? "the URL matches; no key was compared"
                                                                         : "the URL and the key match"};
    }
    if (declared.previous_signature.empty()) {
        return {Verdict::pass, "the key has changed, on the authority of DNS alone"};
    }
    return proves_rotation(claim.previous_key, declared.key, declared.previous_signature)
               ? Finding{Verdict::pass, "the key has changed, and the previous key signed the new one"}
               : Finding{Verdict::key_mismatch, "the key has changed, and prev is not a signature by the previous key"};
}

}  // namespace

Finding verify(const Claim& claim, const TxtLookup& look_up, Time now) {
    const std::string name = policy_name(claim.domain);
    const auto policy = records_at(name, look_up, Verdict::none).and_then([&](const auto& records) {
        return the_only<Policy>(records, name);
    });
    if (!policy) {
        return policy.error();
    }
    const auto declared = resolve(claim, look_up);
    Finding finding = declared ? compare(claim, *declared, now) : declared.error();
    finding.policy = policy->enforcement;
    finding.type = declared ? declared->type : "";
    return finding;
}

}  // namespace dka::apertoid
