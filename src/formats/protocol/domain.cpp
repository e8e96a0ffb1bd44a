#include "dka/formats/protocol/domain.hpp"

#include <idn2.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka {
namespace {

constexpr std::size_t longest_name = 253;

Result<std::string> to_a_labels(std::string_view text) {
    if (text.size() > 4 * longest_name || !is_utf8(text) || text.find('\0') != std::string_view::npos) {
        return fail("the domain is not a valid international name");
    }
    char* converted = nullptr;
    const int status = idn2_to_ascii_8z(std::string(text).c_str(), &converted, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL);
    const Owned<char, idn2_free> owner(converted);
    if (status != IDN2_OK) {
        return fail("the domain is not a valid international name ({})", idn2_strerror(status));
    }
    return converted;
}

}  // namespace

bool is_label(std::string_view text) {
    return !text.empty() && text.size() <= 63 && text.front() != '-' && text.back() != '-' &&
           std::ranges::all_of(text, [](char c) { return is_alnum(c) || c == '-'; });
}

Result<Domain> Domain::parse(std::string_view text) {
    auto name = is_ascii(text) ? to_lower(text) : to_a_labels(text);
    if (!name) {
        return fail("{}", name.error());
    }
    if (name->empty() || name->size() > longest_name) {
        return fail("a domain has 1 to {} characters", longest_name);
    }
    if (name->ends_with('.')) {
        return fail("the domain must not end in a dot");
    }
    for (std::string_view rest = *name; !rest.empty();) {
        if (!is_label(take_until(rest, '.'))) {
            return fail("each part of a domain is 1 to 63 letters, digits or inner hyphens");
        }
    }
    return Domain(std::move(*name));
}

}  // namespace dka
