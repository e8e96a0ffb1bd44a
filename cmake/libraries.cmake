# Finds every library of libraries.txt, and names at once all that are missing or too old.

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

set(table ${CMAKE_CURRENT_LIST_DIR}/libraries.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${table})
file(STRINGS ${table} rows REGEX "^[^#]")
set(missing "")
foreach(row IN LISTS rows)
    string(REGEX MATCH "^([^ ]+) +([^ ]+) +([^ ]+)" _ "${row}")
    set(finder ${CMAKE_MATCH_1})
    set(library ${CMAKE_MATCH_2})
    set(least ${CMAKE_MATCH_3})
    if(finder STREQUAL "cmake")
        # Given a version, some packages would refuse a newer major one.
        find_package(${library} CONFIG QUIET)
    else()
        # Otherwise CMake would keep what it found before the library was upgraded.
        unset(${library}_FOUND CACHE)
        pkg_check_modules(${library} QUIET IMPORTED_TARGET ${library})
    endif()

    if(NOT ${library}_FOUND)
        string(APPEND missing "  ${library} ${least} or later\n")
    elseif(${library}_VERSION VERSION_LESS least)
        string(APPEND missing "  ${library} ${least} or later (found ${${library}_VERSION})\n")
        unset(${library}_DIR CACHE)
    endif()
endforeach()
if(missing)
    message(FATAL_ERROR "These libraries, or their development files, are missing:\n${missing}")
endif()

# c-ares 1.28 replaced the functions that take packets with ones that take records.
try_compile(DKA_ARES_HAS_RECORDS SOURCE_FROM_CONTENT records.cpp [[
#include <ares.h>
int main() { return ares_send_dnsrec(nullptr, nullptr, nullptr, nullptr, nullptr); }
]] NO_CACHE LINK_LIBRARIES PkgConfig::libcares)
