# What `cmake --install` and the Debian package hold. The installed tree can be moved as a whole.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

if(CMAKE_INSTALL_PREFIX STREQUAL "/usr" AND EXISTS /etc/debian_version)
  set(zsh_folder vendor-completions) # Debian's zsh reads site-functions only under /usr/local
else()
  set(zsh_folder site-functions)
endif()

install(TARGETS mlss)
install(TARGETS mlss_shared EXPORT mlss-shared INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS mlss_static EXPORT mlss-static INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/mlss TYPE INCLUDE)
install(FILES man/mlss.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES man/libmlss.3 DESTINATION ${CMAKE_INSTALL_MANDIR}/man3)
install(DIRECTORY docs/ TYPE DOC)
install(FILES python/mlss_verify.py DESTINATION ${CMAKE_INSTALL_DATADIR}/mlss)
install(FILES completions/mlss.bash RENAME mlss
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES completions/mlss.zsh RENAME _mlss
        DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/${zsh_folder})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/mlss)
install(EXPORT mlss-shared NAMESPACE mlss:: DESTINATION ${package_folder})
install(EXPORT mlss-static NAMESPACE mlss:: DESTINATION ${package_folder})
configure_file(cmake/mlss-config.cmake.in package/mlss-config.cmake @ONLY)
write_basic_package_version_file(package/mlss-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/mlss-config.cmake
              ${PROJECT_BINARY_DIR}/package/mlss-config-version.cmake DESTINATION ${package_folder})

# Libs.private rather than Requires.private, which would make users of the shared library install
# the development files of every dependency.
file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set(pc_private ${MLSS_FORMATS_STATIC_LDFLAGS} -lcrypto -ldl -pthread)
list(JOIN pc_private " " pc_private)
configure_file(cmake/mlss.pc.in package/mlss.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/package/mlss.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
