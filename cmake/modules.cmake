# Where a library's own definitions rule a precompiled header out, the compiler reads its text after all. GMime's would.
set(CMAKE_PCH_WARN_INVALID OFF)
add_compile_definitions(_LARGEFILE64_SOURCE BOOST_ASIO_SEPARATE_COMPILATION BOOST_ASIO_NO_DEPRECATED)

# dka_precompile(NAME HEADER...) makes a target whose precompiled header others can reuse. Reading such headers is much
# of the time that it takes to compile a file.
function(dka_precompile name)
    file(CONFIGURE OUTPUT ${name}.cpp CONTENT "")
    add_library(${name} OBJECT ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
    target_link_libraries(${name} PRIVATE Boost::headers fmt::fmt tl::expected)
    target_precompile_headers(${name} PRIVATE ${ARGN})
endfunction()

set(COMMON_HEADERS <algorithm> <array> <atomic> <chrono> <filesystem> <functional> <map> <memory> <mutex> <optional>
    <set> <span> <string> <thread> <utility> <variant> <vector> <fmt/format.h> <tl/expected.hpp>)
dka_precompile(common_headers ${COMMON_HEADERS})
set(ASIO_HEADERS ${COMMON_HEADERS} <boost/asio/awaitable.hpp> <boost/asio/io_context.hpp> <boost/asio/ip/tcp.hpp>
    <boost/asio/redirect_error.hpp> <boost/asio/steady_timer.hpp> <boost/asio/use_awaitable.hpp>)
dka_precompile(asio_headers ${ASIO_HEADERS})

# dka_module(FOLDER [USES module...] [LIBRARIES library...]) makes a library from src/FOLDER/*.cpp. For net/dns, the
# module's name is dns, and the library is dka_dns.
#
# A module sees the headers of the modules that it uses and no others, not even those of their group: each gets an
# include folder of its own that holds one link. USES must name modules that are already defined, so dependencies can
# only point down.
function(dka_module folder)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;LIBRARIES")
    cmake_path(GET folder FILENAME name)
    cmake_path(GET folder PARENT_PATH group)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
    add_library(dka_${name} STATIC ${sources})

    set(view ${PROJECT_BINARY_DIR}/views/${name}/include)
    file(MAKE_DIRECTORY ${view}/dka/${group})
    file(CREATE_LINK ${PROJECT_SOURCE_DIR}/include/dka/${folder} ${view}/dka/${folder} SYMBOLIC)
    target_include_directories(dka_${name} PUBLIC ${view})

    set(precompiled common_headers)
    if(Boost::headers IN_LIST arg_LIBRARIES)
        set(precompiled asio_headers)
    endif()
    foreach(used IN LISTS arg_USES)
        if(NOT TARGET dka_${used})
            message(FATAL_ERROR "${name} uses ${used}, which is not below it")
        endif()
        target_link_libraries(dka_${name} PUBLIC dka_${used})
        get_target_property(theirs dka_${used} PRECOMPILE_HEADERS_REUSE_FROM)
        if(theirs STREQUAL "asio_headers")
            set(precompiled asio_headers)
        endif()
    endforeach()
    target_precompile_headers(dka_${name} REUSE_FROM ${precompiled})
    target_link_libraries(dka_${name} PRIVATE ${arg_LIBRARIES})
endfunction()

# dka_embed(MODULE FUNCTION FILE...) compiles text files into a module, as
# std::span<const dka::EmbeddedFile> dka::embedded::FUNCTION().
function(dka_embed module function)
    set(entries "")
    foreach(file IN LISTS ARGN)
        file(READ ${file} content)
        cmake_path(GET file FILENAME name)
        string(APPEND entries "    {\"${name}\", R\"embedded(${content})embedded\"},\n")
    endforeach()
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
    file(CONFIGURE OUTPUT ${function}.cpp @ONLY CONTENT [[
#include "dka/base/base/embedded.hpp"
namespace dka::embedded {
std::span<const EmbeddedFile> @function@() {
    static constexpr EmbeddedFile files[] = {
@entries@    };
    return files;
}
}
]])
    target_sources(dka_${module} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp)
endfunction()

# dka_embed_plural_rules(MODULE CATALOGUE...) compiles the Plural-Forms of PO files, which are expressions of C, as
# dka::embedded::plural_rules().
function(dka_embed_plural_rules module)
    set(entries "")
    foreach(file IN LISTS ARGN)
        file(READ ${file} content)
        string(REGEX REPLACE "\"\r?\n\"" "" content "${content}")
        if(NOT content MATCHES "Plural-Forms:[^\\]*plural=([n0-9 ()?:!=<>%&|]+)[;\\]")
            message(FATAL_ERROR "${file} needs Plural-Forms in its header, with the expression filled in")
        endif()
        string(APPEND entries "    []([[maybe_unused]] std::size_t n) -> std::size_t { return ${CMAKE_MATCH_1}; },\n")
    endforeach()
    file(CONFIGURE OUTPUT plural_rules.cpp @ONLY CONTENT [[
#include <span>
#pragma GCC diagnostic ignored "-Wparentheses"
namespace dka::embedded {
std::span<std::size_t (*const)(std::size_t)> plural_rules() {
    static constexpr std::size_t (*rules[])(std::size_t) = {
@entries@    };
    return rules;
}
}
]])
    target_sources(dka_${module} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/plural_rules.cpp)
endfunction()
