#include <cstdint>

#include "dka/base/base/bytes.hpp"
#include "targets.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const dka::fuzz::Target target = dka::fuzz::targets().at(secure_getenv("DKA_FUZZ_TARGET"));
    target(dka::as_text(data, size));
    return 0;
}
