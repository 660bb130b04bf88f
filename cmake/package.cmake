# One Debian package, with the command and the library. `make package` builds it.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The mlss developers <nobody@mlss.example>" CACHE STRING
    "The Debian package's maintainer, as Name <address>")
set(CPACK_PACKAGE_DESCRIPTION
    "mlss makes a detached signature of a file or folder. When the data has changed,
the signature says where, and proves the rest authentic. This package holds
the command, the C library and its headers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/package-docs.cmake)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/package/triggers)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(WRITE ${CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA} "activate-noawait ldconfig\n")

# dpkg-shlibdeps cannot see the libraries that are loaded on first use. Each of them bears on what
# is signed or on a verdict, so none is optional.
if(NOT MLSS_MINIMAL)
  list(JOIN mlss_loaded_packages ", " loaded)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS
      "${loaded}, libbz2-1.0, liblzma5, libzstd1, libunistring5 | libunistring2")
endif()
# For OpenSSH keys; for keys in a TPM; and for the verifier in Python.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS openssh-client)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "tpm2-openssl, python3, openssl")
include(CPack)
