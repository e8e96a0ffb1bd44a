#pragma once

#include <dlfcn.h>

namespace dka::dkad {

// libssl calls a function that dkad defines in place of libcrypto's of the same name. This gives libcrypto's.
template <class Function>
Function* in_libcrypto(const char* name) {
    return reinterpret_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

}  // namespace dka::dkad
