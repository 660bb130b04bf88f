# The command. It sees the public headers and the public symbols, and nothing else of the library.

file(GLOB command_sources CONFIGURE_DEPENDS cli/*.c)
add_executable(mlss ${command_sources})
target_link_libraries(mlss PRIVATE mlss_static)
if(NOT top_level AND NOT MLSS_INSTALL)
  set_target_properties(mlss PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
