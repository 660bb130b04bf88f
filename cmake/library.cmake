# mlss_objects: the library's code, with its internal names still in reach for tests.

find_package(OpenSSL 3.0 REQUIRED COMPONENTS Crypto)
find_package(Threads REQUIRED)
set(mlss_dependencies OpenSSL::Crypto Threads::Threads)

file(GLOB sources CONFIGURE_DEPENDS src/*/*.c)
if(MLSS_MINIMAL)
  list(FILTER sources EXCLUDE REGEX "/src/(split/(xml|sqlite|tiles|sections)[^/]*|tree/[^/]*)$")
else()
  find_package(PkgConfig REQUIRED)
  set(mlss_format_modules expat sqlite3 libpng zlib libcmark)
  pkg_check_modules(MLSS_FORMATS IMPORTED_TARGET GLOBAL ${mlss_format_modules})
  if(NOT MLSS_FORMATS_FOUND)
    message(FATAL_ERROR "mlss needs the development files of: ${mlss_format_modules}. "
                        "Run `make setup`, or leave those formats out with -DMLSS_MINIMAL=ON.")
  endif()
  list(APPEND mlss_dependencies PkgConfig::MLSS_FORMATS)
endif()

add_library(mlss_objects OBJECT ${sources})
target_include_directories(mlss_objects PUBLIC include src)
target_compile_definitions(mlss_objects PUBLIC MLSS_MINIMAL=$<BOOL:${MLSS_MINIMAL}>)
target_link_libraries(mlss_objects PUBLIC ${mlss_dependencies})
set_target_properties(mlss_objects PROPERTIES POSITION_INDEPENDENT_CODE ON
                                              C_VISIBILITY_PRESET hidden)
