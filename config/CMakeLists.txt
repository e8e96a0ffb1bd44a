include(GNUInstallDirs)

install(FILES dkad.example.toml nginx.conf postfix.cf alerts.yml DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
# The manual links to them by their place in the source tree.
file(CREATE_LINK examples ${CMAKE_CURRENT_BINARY_DIR}/config SYMBOLIC)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/config DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES dkad.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES dka.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT client)
set(completions ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES completion.bash DESTINATION ${completions} RENAME dkad)
install(FILES completion.bash DESTINATION ${completions} RENAME dka COMPONENT client)
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME dkad.conf)
install(PROGRAMS certbot-hook DESTINATION lib/dkad)

# The unit names the program's path, and `cmake --install --prefix` can still change that.
install(CODE "
    file(READ \"${CMAKE_CURRENT_SOURCE_DIR}/dkad.service\" unit)
    string(REPLACE /usr/bin/ \"\${CMAKE_INSTALL_PREFIX}/bin/\" unit \"\${unit}\")
    set(destination \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/lib/systemd/system/dkad.service\")
    file(WRITE \"\${destination}\" \"\${unit}\")
    file(CHMOD \"\${destination}\" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
")
