# What the system offers beyond POSIX. Only src/base/system*.c see the answers, as MLSS_HAVE_...
# With MLSS_PORTABLE every answer is no.

include(CheckCSourceCompiles)
include(CheckLinkerFlag)

function(mlss_check_system name headers expression)
  if(NOT MLSS_PORTABLE)
    list(TRANSFORM headers REPLACE ".+" "#include <\\0>\n")
    string(JOIN "" includes ${headers})
    set(CMAKE_REQUIRED_DEFINITIONS -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64)
    check_c_source_compiles("${includes}int main(void) { return (int)(${expression}); }"
                            MLSS_HAVE_${name})
  endif()
  file(GLOB sources ${PROJECT_SOURCE_DIR}/src/base/system*.c)
  set_property(SOURCE ${sources} APPEND PROPERTY COMPILE_DEFINITIONS
    MLSS_HAVE_${name}=$<AND:$<NOT:$<BOOL:${MLSS_PORTABLE}>>,$<BOOL:${MLSS_HAVE_${name}}>>)
endfunction()

# Whether /proc is mounted shows only at run time.
mlss_check_system(PROC "" "__linux__")
mlss_check_system(MEMFD sys/mman.h "__linux__ + memfd_create(\"\", MFD_CLOEXEC)")
mlss_check_system(TMPFILE fcntl.h "__linux__ + O_TMPFILE")
mlss_check_system(CLOSE_RANGE sys/syscall.h "__linux__ + SYS_close_range")
mlss_check_system(OFD_LOCKS fcntl.h "F_OFD_GETLK")
mlss_check_system(STATFS "fcntl.h;sys/vfs.h" "O_PATH + fstatfs(0, &(struct statfs){0})")
mlss_check_system(RENAMEAT2 stdio.h "renameat2(0, \"\", 0, \"\", RENAME_NOREPLACE)")
mlss_check_system(SYNCFS unistd.h "syncfs(0)")
mlss_check_system(ENODATA errno.h "ENODATA")
mlss_check_system(FADVISE fcntl.h "posix_fadvise(0, 0, 0, POSIX_FADV_SEQUENTIAL)")
mlss_check_system(PIPE_SIZE fcntl.h "F_SETPIPE_SZ")
mlss_check_system(HUGE_PAGES sys/mman.h "madvise(0, 0, MADV_HUGEPAGE)")
mlss_check_system(AFFINITY sched.h "sched_getaffinity(0, sizeof(cpu_set_t), &(cpu_set_t){0})")

# Hidden visibility keeps our own names in. The script also hides those that a linker adds.
if(NOT MLSS_PORTABLE)
  set(script LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
  check_linker_flag(C ${script} MLSS_HAVE_VERSION_SCRIPT)
  if(MLSS_HAVE_VERSION_SCRIPT)
    target_link_options(mlss_shared PRIVATE ${script})
    set_target_properties(mlss_shared PROPERTIES LINK_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/exports.map)
  endif()
endif()
