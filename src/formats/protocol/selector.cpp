#include "dka/formats/protocol/selector.hpp"

#include "dka/base/base/phrase.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/domain.hpp"

namespace dka {

Result<Selector> Selector::parse(std::string_view text) {
    if (!is_label(text)) {
        return fail("{}",
                    translatable(
                        "a selector is 1 to 63 letters, digits or hyphens, and neither starts nor ends with a hyphen"));
    }
    return Selector(to_lower(text));
}

}  // namespace dka
