# mlss_objects: the library's code, with its internal names still in reach for tests.

find_package(OpenSSL 3.0 REQUIRED COMPONENTS Crypto)
find_package(Threads REQUIRED)
set(mlss_dependencies OpenSSL::Crypto Threads::Threads ${CMAKE_DL_LIBS})

# The folders, in src and in tests, that the minimal build leaves out.
set(mlss_full_build_only "entries|split/(xml|sections|sqlite|tiles|pdf|office|archive)|unpack")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
if(MLSS_MINIMAL)
  list(FILTER sources EXCLUDE REGEX "/src/((${mlss_full_build_only})/.*|message/(tree|archive)\\.c)$")
  list(APPEND sources ${PROJECT_SOURCE_DIR}/src/unpack/stream.c) # to say what it cannot read
else()
  find_package(PkgConfig REQUIRED)
  set(mlss_format_modules expat sqlite3 libpng zlib libcmark)
  pkg_check_modules(MLSS_FORMATS IMPORTED_TARGET GLOBAL ${mlss_format_modules})
  if(NOT MLSS_FORMATS_FOUND)
    message(FATAL_ERROR "mlss needs the development files of: ${mlss_format_modules}. "
                        "Run `make setup`, or leave those formats out with -DMLSS_MINIMAL=ON.")
  endif()
  list(APPEND mlss_dependencies PkgConfig::MLSS_FORMATS)

  # Defines MLSS_<NAME>_SONAME for the code, and sets `soname`.
  macro(name_library name)
    set(files ${ARGN})
    list(FILTER files INCLUDE REGEX "(^|/|lib)${name}[0-9]*(\\.[^/]*)?$")
    list(GET files 0 file)
    get_filename_component(file ${file} REALPATH)
    get_filename_component(file ${file} NAME)
    string(REGEX MATCH "^.*\\.so\\.[0-9]+" soname ${file})
    string(TOUPPER ${name} upper)
    list(APPEND loaded_definitions MLSS_${upper}_SONAME="${soname}")
  endmacro()

  # The command loads these on first use, where they are shared libraries.
  foreach(name sqlite3 png)
    name_library(${name} ${MLSS_FORMATS_LINK_LIBRARIES})
    if(soname)
      list(APPEND mlss_command_loads ${name})
    endif()
  endforeach()

  # All programs do so with these (src/base/library.h), so the build needs only headers and names.
  foreach(module qpdf archive)
    pkg_check_modules(MLSS_${module} lib${module})
    if(NOT MLSS_${module}_FOUND)
      message(FATAL_ERROR "mlss needs the development files of lib${module}. "
                          "Run `make setup`, or leave those formats out with -DMLSS_MINIMAL=ON.")
    endif()
    name_library(${module} ${MLSS_${module}_LINK_LIBRARIES})
    list(APPEND loaded_includes ${MLSS_${module}_INCLUDE_DIRS})
    string(REPLACE ".so." "" package ${soname})
    list(APPEND mlss_loaded_packages ${package})
  endforeach()

  # So are these, which libarchive itself depends on.
  foreach(header lzma bzlib zstd)
    find_path(MLSS_${header}_INCLUDE_DIR ${header}.h)
    if(NOT MLSS_${header}_INCLUDE_DIR)
      message(FATAL_ERROR "mlss needs ${header}.h, and the headers of liblzma, libbz2 and libzstd. "
                          "Run `make setup`, or leave those formats out with -DMLSS_MINIMAL=ON.")
    endif()
    list(APPEND loaded_includes ${MLSS_${header}_INCLUDE_DIR})
  endforeach()
endif()

add_library(mlss_objects OBJECT ${sources})
target_include_directories(mlss_objects PUBLIC include src)
target_compile_definitions(mlss_objects PUBLIC MLSS_MINIMAL=$<BOOL:${MLSS_MINIMAL}>)
target_compile_definitions(mlss_objects PRIVATE ${loaded_definitions})
target_include_directories(mlss_objects SYSTEM PRIVATE ${loaded_includes})
target_link_libraries(mlss_objects PUBLIC ${mlss_dependencies})
set_target_properties(mlss_objects PROPERTIES POSITION_INDEPENDENT_CODE ON
                                              C_VISIBILITY_PRESET hidden)

# mlss::mlss is the shared library, and mlss::static the archive. Both have only mlss_ symbols.

add_library(mlss_shared SHARED $<TARGET_OBJECTS:mlss_objects>)
set_target_properties(mlss_shared PROPERTIES EXPORT_NAME mlss VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})

# An archive ignores visibility, so internal names would clash with a program's own. Joining the
# objects first lets them all become local. Section groups are dissolved in the same step: on 32-bit
# x86 the final link would drop a group's copy that a name, now local, still points into.
separate_arguments(compiler UNIX_COMMAND "'${CMAKE_C_COMPILER}' ${CMAKE_C_COMPILER_ARG1}")
separate_arguments(target_flags UNIX_COMMAND "${CMAKE_C_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}")
list(FILTER target_flags INCLUDE REGEX "^(-m|--target=|-fuse-ld=|--ld-path=)")
if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILER_ID MATCHES Clang)
  list(APPEND target_flags --target=${CMAKE_C_COMPILER_TARGET})
endif()
target_compile_options(mlss_objects PRIVATE -fno-lto) # objcopy cannot edit such objects
set(joined ${PROJECT_BINARY_DIR}/libmlss.o)
add_custom_command(OUTPUT ${joined}
  COMMAND ${compiler} ${target_flags} -r -nostdlib -o ${joined} $<TARGET_OBJECTS:mlss_objects>
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden --remove-section=.group ${joined}
  DEPENDS mlss_objects $<TARGET_OBJECTS:mlss_objects>
  COMMENT "Joining the library's objects" COMMAND_EXPAND_LISTS VERBATIM)
add_library(mlss_static STATIC ${joined})
set_target_properties(mlss_static PROPERTIES EXPORT_NAME static)

foreach(library mlss_shared mlss_static)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME mlss LINKER_LANGUAGE C)
  target_link_libraries(${library} PRIVATE ${mlss_dependencies})
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
endforeach()
add_library(mlss::mlss ALIAS mlss_shared)
add_library(mlss::static ALIAS mlss_static)
