/* All that the library asks of Linux beyond POSIX. cmake/system.cmake checks for each part, and
 * "Fallback" says what happens without it. */
#ifndef MLSS_BASE_SYSTEM_H
#define MLSS_BASE_SYSTEM_H

#include "base/status.h"

#include <limits.h>
#include <sys/types.h>

/* ---- Advice, which the fallbacks ignore --------------------------------------------------- */

void system_will_read_in_order(int fd);
void system_widen_pipe(int fd, size_t size);

#define HUGE_PAGE ((size_t)2 << 20) /* on most machines */

/* For the whole pages that hold the range. */
void system_prefer_huge_pages(void *start, size_t size);

/* ---- Files -------------------------------------------------------------------------------- */

/* SEEK_DATA and SEEK_HOLE. Fallback: values that lseek refuses with EINVAL. */
extern const int system_seek_data, system_seek_hole;

/* Whether a read's errno blames the medium, so that other places may still be readable. */
bool system_is_bad_medium(int error);

/* A new file with no name, which leaves nothing behind even when the process is killed, or -1.
 * Fallback: -1. It gets a name as by link. */
int system_open_nameless(const char *folder, mode_t mode);
int system_link_nameless(int fd, const char *path);

/* As rename, but it replaces nothing. Fallback: an empty folder holds the name first. */
int system_rename_folder_anew(const char *from, const char *to);

/* As fsync, for every file on the file system of `fd`. Fallback: sync, which reports no error and
 * need not wait. */
int system_sync_file_system(int fd);

/* Fallback: false. */
bool system_is_on_fuse(int fd);

/* Whether a file may lie on a file system with no storage, as /proc and /sys are. It drops no lock,
 * and returns an errno, or 0. Fallback: any file may. */
int system_may_be_virtual(int folder, const char *name, bool *may);

/* ---- Descriptors and locks ---------------------------------------------------------------- */

typedef enum descriptor_owner { NO_PROCESS, THIS_PROCESS, OTHER_PROCESS } descriptor_owner;

/* Whose descriptors the folder lists. Fallback: only /dev/fd lists any. */
descriptor_owner system_descriptors_in(const char *folder);

/* Whether `test` holds for an open descriptor, or they cannot be listed. Fallback: the search ends
 * once 1,024 numbers in a row are unused. */
bool system_any_descriptor(bool (*test)(int fd, void *arg), void *arg);

/* By any process, this one too. Fallback: any regular file or disk may be. */
bool system_may_be_locked(int fd);

/* Fallback: true. */
bool system_may_have_threads(void);

/* Gives this thread a table of descriptors of its own, with only the standard three. A kernel that
 * is older than the build may refuse. Fallback: both are false. */
extern const bool system_has_descriptor_tables;
bool system_leave_descriptor_table(void);

/* Whether the path may lead to another file in such a thread. */
bool system_path_depends_on_thread(const char *path);

/* ---- system_cpus.c ------------------------------------------------------------------------ */

/* How many CPUs the process can keep busy: the least of its affinity mask and its control groups'
 * quotas, rounded up. `root` goes before /proc and /sys, and is empty but in tests. Fallback: all
 * that are online. */
unsigned system_usable_cpus(const char *root);

/* ---- system_vault.c ----------------------------------------------------------------------- */

#define VAULT_FILES 5

/* Files for secrets that a child process must open by name. They are in memory, and go with their
 * descriptors. Fallback: they are in a private folder, which goes at vault_close or when the
 * process dies. Closed when zeroed. */
typedef struct vault {
    char folder[PATH_MAX - 16];
    pid_t sweeper;
    int lifeline;
} vault;

/* Call vault_close whatever it returns. */
mlss_status vault_open(vault *v);
void vault_close(vault *v);

/* A descriptor of a new file that only this user can read, or -1. `number` is below VAULT_FILES. A
 * child that has the file as its descriptor `number` can open it by vault_name. */
int vault_create(const vault *v, int number);
void vault_name(const vault *v, int number, char name[PATH_MAX]);

#endif
