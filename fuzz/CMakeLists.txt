# One set of targets, and two ways in: libFuzzer, and a replay of saved inputs for any compiler.

file(GLOB target_sources CONFIGURE_DEPENDS *.c)
list(FILTER target_sources EXCLUDE REGEX "/(libfuzzer|replay)\\.c$")
add_library(fuzz_targets OBJECT ${target_sources})
target_link_libraries(fuzz_targets PUBLIC mlss_objects)

if(MLSS_FUZZ)
  add_executable(fuzzer libfuzzer.c)
  target_link_libraries(fuzzer PRIVATE fuzz_targets mlss_objects)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
endif()

if(MLSS_TESTS)
  add_executable(fuzz_replay replay.c)
  target_link_libraries(fuzz_replay PRIVATE fuzz_targets mlss_objects)
  file(GLOB regressions CONFIGURE_DEPENDS regressions/*/*)
  add_test(NAME fuzz.regressions COMMAND fuzz_replay ${regressions})
endif()
