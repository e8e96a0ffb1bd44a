#include "dka/base/base/version.hpp"

namespace dka {

std::string_view version() {
    return DKA_VERSION;
}

}  // namespace dka
