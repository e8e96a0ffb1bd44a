#pragma once

#include <array>

#include <dlfcn.h>

namespace dka::dkad {

// The curves of prime order in TLS 1.3, as OpenSSL names them.
inline constexpr std::array nist_curves{"prime256v1", "secp384r1", "secp521r1"};

// libssl calls a function that dkad defines in place of libcrypto's of the same name. This gives libcrypto's.
template <class Function>
Function* in_libcrypto(const char* name) {
    return reinterpret_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

}  // namespace dka::dkad
