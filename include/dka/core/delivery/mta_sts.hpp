#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/formats/protocol/domain.hpp"

// The texts of MTA-STS (RFC 8461).
namespace dka::delivery {

constexpr std::string_view policy_path = "/.well-known/mta-sts.txt";

std::string policy_host(const Domain& domain);
std::string policy_record_name(const Domain& domain);
std::string policy_record_text(std::string_view id);
// Nothing unless exactly one of these TXT records announces a policy.
std::optional<std::string> announced_policy_id(std::span<const std::string> records);

// A host's name, or *. and the name that it has below its first label.
class HostPattern {
public:
    static Result<HostPattern> parse(std::string_view text);

    const std::string& str() const { return text_; }
    bool matches(std::string_view host) const;

private:
    explicit HostPattern(std::string text) : text_(std::move(text)) {}

    std::string text_;
};

struct StsPolicy {
    enum class Mode { enforce, testing, none };

    Mode mode = Mode::none;
    std::vector<HostPattern> hosts;
    Seconds max_age{};

    static Result<StsPolicy> parse(std::string_view text);
    std::string text() const;
    // Changes with the text.
    std::string id() const;
    bool allows(std::string_view host) const;
};

struct FoundPolicy {
    // The one in force, fetched now or earlier.
    std::optional<StsPolicy> policy;
    // Empty if DNS announces none.
    std::string announced_id;
    // Why the current one cannot be had. Without an earlier one, what the domain demands is then unknown.
    std::string failure;
    // The host serves another by now, but under the same id, so the kept one holds until it is due.
    bool needs_new_id = false;

    bool is_enforced() const { return policy && policy->mode == StsPolicy::Mode::enforce; }
};

// Where fetched policies outlast the process. Any thread may call these, and they may throw.
struct PolicyCache {
    std::function<std::optional<std::string>(const Domain&)> find = [](const Domain&) { return std::nullopt; };
    std::function<void(const Domain&, const std::string&)> keep = [](const Domain&, const std::string&) {};
};

}  // namespace dka::delivery
