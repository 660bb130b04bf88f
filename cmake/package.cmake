# One Debian package, with the command and the library. `make package` builds it.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The mlss developers")
set(CPACK_PACKAGE_DESCRIPTION
    "mlss makes a detached signature of a file or folder. When the data has changed,
the signature says where, and proves the rest authentic. This package holds
the command, the C library and its headers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openssh-client)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
if(mlss_loaded_packages)
  list(JOIN mlss_loaded_packages ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
endif()
include(CPack)
