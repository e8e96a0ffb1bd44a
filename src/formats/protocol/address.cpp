#include "dka/formats/protocol/address.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka {
namespace {

// RFC 5321 4.5.3.1
constexpr std::size_t longest_local_part = 64;
constexpr std::size_t longest_address = 254;

bool is_dot_string(std::string_view text) {
    const auto is_allowed = [](char c) {
        return is_alnum(c) || !is_ascii(c) || contains(".!#$%&'*+-/=?^_`{|}~", {&c, 1});
    };
    return !text.starts_with('.') && !text.ends_with('.') && !contains(text, "..") &&
           std::ranges::all_of(text, is_allowed);
}

bool is_quoted_string(std::string_view text) {
    if (!take_prefix(text, "\"")) {
        return false;
    }
    while (text.size() > 1 && text.front() != '"') {
        text.remove_prefix(text.front() == '\\' ? 2 : 1);
    }
    return text == "\"";
}

bool is_plain_text(std::string_view text) {
    while (!text.empty()) {
        const auto character = take_character(text);
        if (!character || is_control(*character)) {
            return false;
        }
    }
    return true;
}

std::string without_quoting(std::string text) {
    std::erase_if(text, [](char c) { return c == '"' || c == '\\'; });
    return text;
}

}  // namespace

Address::Address(std::string_view local, Domain domain) : domain_(std::move(domain)) {
    text_.reserve(local.size() + 1 + domain_.str().size());
    text_.append(local).append("@").append(domain_.str());
}

Result<Address> Address::parse(std::string_view text) {
    const auto at = text.rfind('@');
    if (at == std::string_view::npos) {
        return fail("an address needs an @ and a domain");
    }
    const std::string_view local = text.substr(0, at);
    if (local.empty() || local.size() > longest_local_part) {
        return fail("the part before the @ has 1 to {} bytes", longest_local_part);
    }
    if (!is_plain_text(local) || (!is_dot_string(local) && !is_quoted_string(local))) {
        return fail("the part before the @ has a misplaced dot or a character that an address cannot hold");
    }
    auto domain = Domain::parse(text.substr(at + 1));
    if (!domain) {
        return fail("{}", domain.error());
    }
    if (local.size() + 1 + domain->str().size() > longest_address) {
        return fail("an address has at most {} bytes", longest_address);
    }
    return Address(local, std::move(*domain));
}

bool Address::is_routed() const {
    return local_part().find_first_of("%!@") != std::string_view::npos;
}

std::string Address::caseless() const {
    return to_lower(without_quoting(text_));
}

std::string Address::folded() const {
    return to_lower(untagged());
}

std::string Address::untagged() const {
    std::string text = without_quoting(text_);
    const std::size_t at = text.rfind('@');
    const std::size_t tag = std::min(text.find('+'), at);
    return text.erase(tag, at - tag);
}

Address Address::in_lower_case() const {
    return {to_lower(local_part()), domain_};
}

}  // namespace dka
