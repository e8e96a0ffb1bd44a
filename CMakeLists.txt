cmake_minimum_required(VERSION 3.25)
project(dkad VERSION 0.1.0 DESCRIPTION "Domain Key Authority server" LANGUAGES CXX)

option(DKA_TESTS "Build the tests" OFF)
option(DKA_WERROR "Treat compiler warnings as errors" OFF)
option(DKA_LIBFUZZER "Link the fuzz targets with libFuzzer (clang only)" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_COMPILE_WARNING_AS_ERROR ${DKA_WERROR})

# Each compiler can need a gigabyte, so ninja's default of two more jobs than cores only slows a small machine.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set_property(GLOBAL PROPERTY JOB_POOLS compilers=${cores})
set(CMAKE_JOB_POOL_COMPILE compilers)
find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
    unset(CMAKE_CXX_COMPILER_LAUNCHER CACHE)
endif()

add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wno-missing-field-initializers
                    -fstack-protector-strong -fstack-clash-protection)
# When it optimises, GCC 12 reports faults inside std::string and std::optional that cannot happen.
add_compile_options("$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-maybe-uninitialized>")
add_link_options(LINKER:-z,relro,-z,now LINKER:--as-needed)

find_package(Boost 1.81 REQUIRED CONFIG)
find_package(CLI11 REQUIRED)
find_package(CURL REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(spdlog REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(Threads REQUIRED)
find_package(tl-expected REQUIRED)
foreach(library glib-2.0 gmime-3.0 ldns libcares libidn2 libpq librnp libseccomp libsystemd opendkim tomlplusplus)
    pkg_check_modules(${library} REQUIRED IMPORTED_TARGET ${library})
endforeach()

add_subdirectory(src)
add_subdirectory(config)
if(DKA_TESTS)
    add_subdirectory(tests)
endif()
