#include "scope.hpp"

#include "dka/base/terminal/console.hpp"

namespace dka::commands {

void warn_of_other_spellings(const std::set<std::string>& addresses, std::string_view verb) {
    for (const std::string& address : addresses) {
        console::complain("warning: {} has keys too, and is probably the same mailbox; --variants {} those as well",
                          address, verb);
    }
}

}  // namespace dka::commands
