dka_module(base LIBRARIES PkgConfig::glib-2.0 PkgConfig::libcrypto spdlog::spdlog)
target_link_libraries(dka_base PUBLIC fmt::fmt tl::expected Threads::Threads)
set_source_files_properties(base/version.cpp PROPERTIES COMPILE_DEFINITIONS DKA_VERSION="${PROJECT_VERSION}")

dka_module(protocol USES base LIBRARIES nlohmann_json::nlohmann_json PkgConfig::libidn2)
dka_module(keyfile USES protocol LIBRARIES PkgConfig::glib-2.0)
# These pass over every byte of a key many times, which is too slow under the sanitizers unless they are optimised.
foreach(module base keyfile protocol)
    target_compile_options(dka_${module} PRIVATE $<$<CONFIG:Debug>:-O1>)
endforeach()

dka_module(language USES base)
file(GLOB catalogues CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/po/*.po)
dka_embed(language catalogues ${catalogues})
dka_embed_plural_rules(language ${catalogues})

dka_module(net USES base LIBRARIES Boost::headers PkgConfig::libcares resolv)
target_link_libraries(dka_net PUBLIC Boost::headers PkgConfig::libcurl PkgConfig::libssl PkgConfig::libcrypto)
# GCC mistakes the way that Asio recycles a coroutine's memory, once it has inlined only half of it.
target_compile_options(dka_net PUBLIC $<$<CXX_COMPILER_ID:GNU>:-Wno-mismatched-new-delete>)
target_compile_definitions(dka_net PRIVATE DKA_ARES_HAS_RECORDS=$<BOOL:${DKA_ARES_HAS_RECORDS}>)

dka_module(sandbox USES base LIBRARIES PkgConfig::libseccomp)

dka_module(tlog USES protocol LIBRARIES PkgConfig::libcrypto)

dka_module(store USES tlog LIBRARIES PkgConfig::libpq PkgConfig::sqlite3)
foreach(database postgres sqlite)
    file(GLOB migrations CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/sql/${database}/*.sql)
    dka_embed(store ${database}_migrations ${migrations})
endforeach()

dka_module(mail USES protocol LIBRARIES PkgConfig::libcrypto)
dka_module(mime USES mail LIBRARIES PkgConfig::gmime-3.0 PkgConfig::libcrypto PkgConfig::libxml-2.0)
dka_module(smtp USES net protocol)
dka_module(transport USES smtp)
dka_module(reading USES keyfile language mail sandbox)

dka_module(registration USES reading store)
dka_module(outbox USES mail store transport)
dka_module(http USES net)
dka_module(acme USES net store LIBRARIES nlohmann_json::nlohmann_json)

dka_module(intake USES registration smtp transport)
dka_module(lookup USES http store)
dka_module(site USES http language)
file(GLOB site_files CONFIGURE_DEPENDS site/files/*)
dka_embed(site site_files ${site_files})
dka_module(importing USES registration)
dka_module(client USES keyfile net tlog)
dka_module(openpgp USES http registration)
dka_module(apertoid USES protocol LIBRARIES PkgConfig::libcurl)
dka_module(zone USES apertoid openpgp LIBRARIES PkgConfig::ldns)
dka_module(transparency USES lookup)

dka_module(config USES acme smtp transparency transport zone LIBRARIES PkgConfig::tomlplusplus)
dka_module(daemon USES config intake lookup outbox site)
dka_module(doctor USES client config)

dka_module(dkad USES daemon doctor importing LIBRARIES PkgConfig::libsystemd)
add_executable(dkad dkad/main.cpp)
target_precompile_headers(dkad REUSE_FROM asio_headers)
target_link_libraries(dkad PRIVATE dka_dkad CLI11::CLI11)

dka_module(dka USES apertoid client mail transport)
add_executable(dka dka/main.cpp)
target_precompile_headers(dka REUSE_FROM asio_headers)
target_link_libraries(dka PRIVATE dka_dka CLI11::CLI11)

add_executable(dka-letter dka-letter/main.cpp)
target_link_libraries(dka-letter PRIVATE dka_mime)
set_target_properties(dka-letter PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/dka)
add_dependencies(dka dka-letter)

dka_module(reader USES mime reading
           LIBRARIES PkgConfig::libcrypto PkgConfig::glib-2.0 PkgConfig::librnp PkgConfig::opendkim)
add_executable(dkad-reader reader/main.cpp)
target_link_libraries(dkad-reader PRIVATE dka_reader)
# dkad looks for it at ../lib/dkad, here as in an installation.
set_target_properties(dkad-reader PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/dkad)
add_dependencies(dkad dkad-reader)

install(TARGETS dka DESTINATION bin COMPONENT client)
install(TARGETS dka-letter DESTINATION lib/dka COMPONENT client)
install(TARGETS dkad DESTINATION bin)
install(TARGETS dkad-reader DESTINATION lib/dkad)
