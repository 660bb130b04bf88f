find_package(PkgConfig REQUIRED)
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
# The interpreter itself: a wrapper such as pyenv's would take longer to start than many a test.
execute_process(COMMAND ${Python3_EXECUTABLE} -c "import sys; print(sys.executable, end='')"
                OUTPUT_VARIABLE python)

# The tests' own code gains nothing from more, and takes twice as long to compile.
add_compile_options($<$<CONFIG:Release>:-O1>)

# The folders of unit and command mirror those of src. Each test_*.c is one program. The C files at
# the top of unit are helpers that all may use.
file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS unit/test_*.c)
file(GLOB helpers CONFIGURE_DEPENDS unit/*.c)
file(GLOB_RECURSE command_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/command
     command/test_*.py)
if(MLSS_MINIMAL)
  set(needs_formats "(^|/unit/)(${mlss_full_build_only})/")
  list(FILTER unit_tests EXCLUDE REGEX ${needs_formats})
  list(FILTER command_tests EXCLUDE REGEX ${needs_formats})
endif()

add_library(mlss_testing STATIC ${helpers})
target_include_directories(mlss_testing PUBLIC unit)
target_link_libraries(mlss_testing PUBLIC mlss_objects PkgConfig::CMOCKA)

foreach(source ${unit_tests})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE mlss_testing)
  add_test(NAME unit.${name} COMMAND ${name})
endforeach()
set_tests_properties(unit.test_hash_tests PROPERTIES LABELS threads) # for ThreadSanitizer
foreach(name test_cpus test_locks test_system)
  target_compile_definitions(${name} PRIVATE MLSS_PORTABLE=$<BOOL:${MLSS_PORTABLE}>)
endforeach()

foreach(source ${command_tests})
  string(REGEX REPLACE "\\.py$" "" name ${source})
  string(REPLACE / . name ${name})
  add_test(NAME command.${name} COMMAND ${python} -B -m unittest ${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/command)
  set_tests_properties(command.${name} PROPERTIES ENVIRONMENT
    "MLSS=${PROJECT_BINARY_DIR}/mlss;MLSS_MINIMAL=$<BOOL:${MLSS_MINIMAL}>;MLSS_SANITIZE=${MLSS_SANITIZE}")
  set_property(TEST command.${name} APPEND PROPERTY ENVIRONMENT
               MLSS_PORTABLE=$<BOOL:${MLSS_PORTABLE}>)
endforeach()
set_tests_properties(command.split.test_batches PROPERTIES LABELS threads)

add_subdirectory(faults)
