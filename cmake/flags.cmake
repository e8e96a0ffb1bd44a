# The project's own flags. They go in front of the builder's, so that where the two differ the builder's win.

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O")
    set(CMAKE_BUILD_TYPE Release)
endif()

set(own_flags -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wno-missing-field-initializers
              -pthread -fstack-protector-strong -fstack-clash-protection)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # When it optimises, GCC reports faults inside std::string and std::optional that cannot happen.
    list(APPEND own_flags -Wno-restrict -Wno-maybe-uninitialized)
    # In a module that is compiled as one file, it takes each source for a header, and objects to lambdas in coroutines.
    list(APPEND own_flags -Wno-subobject-linkage)
    if(CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
        # GCC 12 adds these once std::string comes from a precompiled header. CI has them checked by a later one.
        list(APPEND own_flags -Wno-array-bounds -Wno-stringop-overflow -Wno-stringop-overread)
        # In `x = a; try { x = f(); }`, this pass of GCC 12.2 can drop the first store, although `f` may throw.
        list(APPEND own_flags -fno-tree-dse)
    endif()
endif()

# Ubuntu's compilers and most packagers choose a level themselves, and no level works without optimisation.
set(CMAKE_TRY_COMPILE_CONFIGURATION ${CMAKE_BUILD_TYPE})
try_compile(needs_fortifying SOURCE_FROM_CONTENT fortify.cpp [[
#if defined(_FORTIFY_SOURCE) || !defined(__OPTIMIZE__)
#error
#endif
int main() {}
]] NO_CACHE)
if(needs_fortifying)
    list(APPEND own_flags -D_FORTIFY_SOURCE=2)
endif()

list(JOIN own_flags " " own_flags)
string(PREPEND CMAKE_CXX_FLAGS "${own_flags} ")
string(PREPEND CMAKE_EXE_LINKER_FLAGS "-Wl,-z,relro,-z,now -Wl,--as-needed ")
if(DKA_WERROR)
    set(CMAKE_COMPILE_WARNING_AS_ERROR ON)
endif()
