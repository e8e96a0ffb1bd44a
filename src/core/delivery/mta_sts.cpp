#include "dka/core/delivery/mta_sts.hpp"

#include <array>
#include <map>

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "route.hpp"

namespace dka::delivery {
namespace {

constexpr std::array<std::string_view, 3> mode_names{"enforce", "testing", "none"};
constexpr std::uint64_t highest_max_age = 31'557'600;
constexpr std::size_t longest_id = 32;

// RFC 8461 3.1
std::optional<std::string> id_in(std::string_view fields) {
    while (!fields.empty()) {
        if (std::string_view field = trim(take_until(fields, ';')); take_prefix(field, "id=")) {
            const bool is_id = !field.empty() && field.size() <= longest_id && std::ranges::all_of(field, is_alnum);
            return is_id ? std::optional(std::string(field)) : std::nullopt;
        }
    }
    return std::nullopt;
}

}  // namespace

std::string policy_host(const Domain& domain) {
    return "mta-sts." + domain.str();
}

std::string policy_record_name(const Domain& domain) {
    return "_mta-sts." + domain.str();
}

std::string policy_record_text(std::string_view id) {
    return fmt::format("v=STSv1; id={}", id);
}

std::optional<std::string> announced_policy_id(std::span<const std::string> records) {
    std::vector<std::string_view> announcements;
    for (std::string_view record : records) {
        if (trim(take_until(record, ';')) == "v=STSv1") {
            announcements.push_back(record);
        }
    }
    return announcements.size() == 1 ? id_in(announcements.front()) : std::nullopt;
}

Result<HostPattern> HostPattern::parse(std::string_view text) {
    text.remove_suffix(text.ends_with('.') ? 1 : 0);
    if (!is_host_name(text.substr(text.starts_with("*.") ? 2 : 0))) {
        return fail("it must be a host name such as mail.example.com or *.example.com, in ASCII");
    }
    return HostPattern(to_lower(text));
}

bool HostPattern::matches(std::string_view host) const {
    std::string_view pattern = text_;
    if (take_prefix(pattern, "*.")) {
        take_until(host, '.');
    }
    return equals_nocase(host, pattern);
}

// RFC 8461 3.2
Result<StsPolicy> StsPolicy::parse(std::string_view text) {
    const auto decoded = decode_text(text);
    if (!decoded) {
        return fail("{}", decoded.error());
    }
    StsPolicy policy;
    std::map<std::string_view, std::string_view> firsts;
    for (std::string_view rest = *decoded; !rest.empty();) {
        std::string_view value = take_line(rest);
        const std::string_view name = trim(take_until(value, ':'));
        if (name != "mx") {
            firsts.emplace(name, trim(value));
        } else if (auto pattern = HostPattern::parse(trim(value))) {
            policy.hosts.push_back(std::move(*pattern));
        }
    }
    const auto* const mode = std::ranges::find(mode_names, firsts["mode"]);
    const auto max_age = parse_number(firsts["max_age"]);
    if (firsts["version"] != "STSv1") {
        return fail("it has no line \"version: STSv1\"");
    }
    if (mode == mode_names.end() || !max_age) {
        return fail("its {} is missing or not valid", max_age ? "mode" : "max_age");
    }
    policy.mode = static_cast<Mode>(mode - mode_names.begin());
    policy.max_age = Seconds(std::min(*max_age, highest_max_age));
    if (policy.hosts.empty() && policy.mode != Mode::none) {
        return fail("it has no valid mx line");
    }
    return policy;
}

std::string StsPolicy::text() const {
    std::string text = fmt::format("version: STSv1\r\nmode: {}\r\n", mode_names.at(static_cast<std::size_t>(mode)));
    for (const HostPattern& host : hosts) {
        text += fmt::format("mx: {}\r\n", host.str());
    }
    return text + fmt::format("max_age: {}\r\n", max_age.count());
}

std::string StsPolicy::id() const {
    return hex_encode(crypto::sha256(text()).substr(0, 8));
}

bool StsPolicy::allows(std::string_view host) const {
    return std::ranges::any_of(hosts, [&](const HostPattern& pattern) { return pattern.matches(host); });
}

}  // namespace dka::delivery
