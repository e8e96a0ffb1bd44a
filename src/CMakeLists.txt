include(modules.cmake)

dka_module(base LIBRARIES OpenSSL::Crypto spdlog::spdlog)
target_link_libraries(dka_base PUBLIC fmt::fmt tl::expected Threads::Threads)
set_source_files_properties(base/version.cpp PROPERTIES COMPILE_DEFINITIONS DKA_VERSION="${PROJECT_VERSION}")

dka_module(protocol USES base LIBRARIES nlohmann_json::nlohmann_json PkgConfig::libidn2)

dka_module(net USES base LIBRARIES PkgConfig::libcares resolv)
target_link_libraries(dka_net PUBLIC Boost::headers CURL::libcurl OpenSSL::SSL)
target_compile_definitions(dka_net PUBLIC BOOST_ASIO_SEPARATE_COMPILATION BOOST_ASIO_NO_DEPRECATED)

dka_module(store USES protocol LIBRARIES PkgConfig::libpq SQLite::SQLite3)
foreach(database postgres sqlite)
    file(GLOB migrations CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/sql/${database}/*.sql)
    dka_embed(store ${database}_migrations ${migrations})
endforeach()

dka_module(mail USES protocol LIBRARIES PkgConfig::gmime-3.0 PkgConfig::opendkim OpenSSL::Crypto)

dka_module(registration USES mail store)
dka_module(outbox USES mail net store)
dka_module(http USES net)
dka_module(smtp USES net)
dka_module(lookup USES http store)
dka_module(site USES http)
file(GLOB site_files CONFIGURE_DEPENDS site/files/*)
dka_embed(site site_files ${site_files})
dka_module(client USES net protocol)
dka_module(openpgp USES http registration LIBRARIES PkgConfig::glib-2.0 PkgConfig::librnp)

dka_module(apertoid USES protocol LIBRARIES CURL::libcurl OpenSSL::Crypto)
dka_module(zone USES apertoid openpgp LIBRARIES PkgConfig::ldns)

dka_module(dkad USES client lookup openpgp outbox registration site smtp zone LIBRARIES PkgConfig::libsystemd PkgConfig::tomlplusplus)
add_executable(dkad dkad/main.cpp)
target_link_libraries(dkad PRIVATE dka_dkad CLI11::CLI11)
dka_module(dka USES apertoid client openpgp outbox)
add_executable(dka dka/main.cpp)
target_link_libraries(dka PRIVATE dka_dka CLI11::CLI11)

install(TARGETS dkad dka)
