include(modules.cmake)

dka_module(base LIBRARIES OpenSSL::Crypto spdlog::spdlog)
target_link_libraries(dka_base PUBLIC fmt::fmt tl::expected Threads::Threads)
set_source_files_properties(base/version.cpp PROPERTIES COMPILE_DEFINITIONS DKA_VERSION="${PROJECT_VERSION}")

dka_module(protocol USES base LIBRARIES nlohmann_json::nlohmann_json PkgConfig::libidn2)
