cmake_minimum_required(VERSION 3.18)

file(STRINGS include/mlss/mlss.h version_line REGEX "define MLSS_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(mlss VERSION ${version} LANGUAGES C
        DESCRIPTION "Signatures that say where data changed, and prove the rest authentic")

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(top_level ON)
else()
  set(top_level OFF)
endif()

option(MLSS_MINIMAL "Leave out the splitters that need a library besides libcrypto" OFF)
option(MLSS_INSTALL "Add the rules that install the command and the library" ${top_level})
option(MLSS_TESTS "Build the tests" OFF)
option(MLSS_BENCH "Build the benchmarks" OFF)
option(MLSS_WERROR "Treat warnings as errors" OFF)
set(MLSS_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")

if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Wvla
                    -Wformat=2 -Wundef -Wcast-qual -Wstrict-prototypes -Wmissing-prototypes
                    -Wwrite-strings -fstack-protector-strong)
if(MLSS_WERROR)
  add_compile_options(-Werror)
endif()
if(MLSS_SANITIZE)
  add_compile_options(-fsanitize=${MLSS_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${MLSS_SANITIZE})
endif()

include(cmake/library.cmake)
include(cmake/command.cmake)
if(MLSS_INSTALL)
  include(cmake/install.cmake)
endif()
if(MLSS_INSTALL AND top_level)
  include(cmake/package.cmake)
endif()

if(MLSS_BENCH)
  add_subdirectory(bench)
endif()

if(MLSS_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(examples/library)
  add_subdirectory(tests/install)
endif()
