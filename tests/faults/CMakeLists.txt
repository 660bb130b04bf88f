# Faults are injected by the linker, so the product has no hook for them. The names of the calls
# that get wrapped are glibc's.
include(CheckSymbolExists)
check_symbol_exists(__GLIBC__ features.h MLSS_HAVE_GLIBC)
if(NOT MLSS_HAVE_GLIBC)
  return()
endif()

# Builds an object library, whose users are linked with --wrap for each WRAP(...) in its source.
function(add_wrappers target source)
  add_library(${target} OBJECT ${source})
  target_link_libraries(${target} PUBLIC ${mlss_dependencies})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  file(STRINGS ${source} lines REGEX "^WRAP\\(")
  foreach(line ${lines})
    string(REGEX REPLACE "^[^,]*, ([A-Za-z0-9_]+),.*" "\\1" name "${line}")
    target_link_options(${target} INTERFACE LINKER:--wrap=${name})
  endforeach()
endfunction()

add_wrappers(faults_libc inject.c)
add_wrappers(faults_crypto inject_crypto.c)
set(wrappers faults_libc faults_crypto)
if(NOT MLSS_MINIMAL)
  add_wrappers(faults_formats inject_formats.c)
  list(APPEND wrappers faults_formats)
endif()

# The tables of samples and faults name only the fields that they need.
add_compile_options(-Wno-missing-field-initializers)

add_library(faults_testing STATIC samples.c sweep.c)
target_link_libraries(faults_testing PUBLIC mlss_testing)

foreach(name memory io unreadable threads)
  add_executable(faults_${name} test_${name}.c)
  target_link_libraries(faults_${name} PRIVATE faults_testing ${wrappers})
  add_test(NAME faults.${name} COMMAND faults_${name})
endforeach()
set_tests_properties(faults.memory faults.io PROPERTIES COST 20) # the longest start first
set_tests_properties(faults.threads PROPERTIES LABELS threads) # for ThreadSanitizer

# The command with the same wrappers, for command/test_faults.py.
add_executable(mlss_faulty environment.c ${command_sources})
target_link_libraries(mlss_faulty PRIVATE mlss_static faults_libc)
