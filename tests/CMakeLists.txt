file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*targets.cpp fuzz/canaries.cpp)
add_executable(fuzzer ${fuzz_sources} fuzz/$<IF:$<BOOL:${DKA_LIBFUZZER}>,libfuzzer,replay>.cpp)
target_precompile_headers(fuzzer REUSE_FROM asio_headers)
target_include_directories(fuzzer PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(fuzzer PRIVATE dka_commands dka_jobs $<$<BOOL:${DKA_LIBFUZZER}>:-fsanitize=fuzzer>)
if(NOT DKA_LIBFUZZER)
    add_dependencies(fuzzer dkad-reader)
endif()

find_package(GTest REQUIRED)

# Tests check logic, not speed, and optimising GoogleTest's macros takes longer than running them.
add_compile_options(-O0 -U_FORTIFY_SOURCE)

# A reader whose jobs misbehave on request, in the real sandbox.
add_executable(rogue-reader rogue/main.cpp)
target_include_directories(rogue-reader PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(rogue-reader PRIVATE dka_jobs)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit-tests ${unit_sources})
target_include_directories(unit-tests PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_precompile_headers(unit-tests PRIVATE ${ASIO_HEADERS} <future> <random> <gtest/gtest.h>)
target_link_libraries(unit-tests PRIVATE dka_commands dka_jobs GTest::gtest)
add_dependencies(unit-tests rogue-reader dkad-reader)
