# The checks of what gets installed that need no install. The script `run` does the others.

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
add_test(NAME install.interface
         COMMAND Python3::Interpreter -B ${PROJECT_SOURCE_DIR}/scripts/check_interface.py
                 $<TARGET_FILE:mlss> $<TARGET_FILE:mlss_shared> $<TARGET_FILE:mlss_static>
                 ${CMAKE_NM})
