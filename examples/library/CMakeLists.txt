# Builds the examples against an installed libmlss, or against one fetched with git.
cmake_minimum_required(VERSION 3.18)
project(mlss_examples LANGUAGES C)

if(TARGET mlss::mlss)
  # Inside mlss's own build, which runs the examples as tests.
  add_test(NAME example.records COMMAND records)
  add_test(NAME example.group_testing COMMAND group_testing)
  set_tests_properties(example.records PROPERTIES
                       PASS_REGULAR_EXPRESSION "^block 3: modified\n3 of 4 records are as signed\n$")
  set_tests_properties(example.group_testing PROPERTIES
                       PASS_REGULAR_EXPRESSION "samples\nsample 17 is bad\nsample 803 is bad\n$")
elseif(EXAMPLES_GIT_URL)
  set(EXAMPLES_GIT_TAG main CACHE STRING "The commit, tag or branch of mlss to fetch")
  include(FetchContent)
  FetchContent_Declare(mlss GIT_REPOSITORY ${EXAMPLES_GIT_URL} GIT_TAG ${EXAMPLES_GIT_TAG})
  FetchContent_MakeAvailable(mlss)
elseif(EXAMPLES_STATIC)
  find_package(mlss 1 REQUIRED COMPONENTS static)
else()
  find_package(mlss 1 REQUIRED)
endif()

foreach(name check_file group_testing records)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE mlss::$<IF:$<BOOL:${EXAMPLES_STATIC}>,static,mlss>)
endforeach()
