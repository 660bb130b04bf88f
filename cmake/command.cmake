# The command. It sees the public headers and the public symbols, and nothing else of the library.

file(GLOB command_sources CONFIGURE_DEPENDS cli/*.c)
add_executable(mlss ${command_sources})
target_link_libraries(mlss PRIVATE mlss_static)

# Linking SQLite and libpng adds a tenth to the time for a small file. A library that only weak
# symbols refer to is left out, and src/base/library.c then loads it when it is needed.
if(mlss_command_loads AND NOT "${CMAKE_C_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}" MATCHES "-static")
  set(weakened ${PROJECT_BINARY_DIR}/libmlss-weakened.o)
  list(TRANSFORM mlss_command_loads REPLACE "^.+$" "--weaken-symbol=\\0_*" OUTPUT_VARIABLE weaken)
  add_custom_command(OUTPUT ${weakened}
    COMMAND ${CMAKE_OBJCOPY} --wildcard ${weaken} ${joined} ${weakened}
    DEPENDS mlss_static COMMENT "Weakening the command's references" VERBATIM)
  target_sources(mlss PRIVATE ${weakened})
  target_link_options(mlss PRIVATE LINKER:--as-needed)
endif()

if(NOT top_level AND NOT MLSS_INSTALL)
  set_target_properties(mlss PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
