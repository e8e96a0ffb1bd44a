cmake_minimum_required(VERSION 3.25)

# Packagers put their definitions in CPPFLAGS, which CMake itself does not read.
set(CMAKE_CXX_FLAGS_INIT "$ENV{CPPFLAGS}")
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "Flags of the Release build")
project(dkad VERSION 0.3.0 DESCRIPTION "Domain Key Authority server" LANGUAGES CXX)

option(DKA_TESTS "Build the tests" OFF)
option(DKA_WERROR "Treat compiler warnings as errors" OFF)
option(DKA_CCACHE "Compile through ccache, if it is installed" OFF)
option(DKA_LIBFUZZER "Link the fuzz targets with libFuzzer (clang only)" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Each compiler can need a gigabyte, so ninja's default of two more jobs than cores only slows a small machine.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set_property(GLOBAL PROPERTY JOB_POOLS compilers=${cores})
set(CMAKE_JOB_POOL_COMPILE compilers)

if(DKA_CCACHE)
    include(cmake/ccache.cmake)
endif()
include(cmake/flags.cmake)
include(cmake/libraries.cmake)
include(cmake/modules.cmake)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME server)
add_subdirectory(src)
add_subdirectory(config)
if(DKA_TESTS)
    add_subdirectory(tests)
endif()
