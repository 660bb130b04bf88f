/* Keeps outputs off the files that the command reads. Files are told apart by device and inode,
 * which sees through links and other spellings of a path. */
#include "files.h"
#include "print.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define OFFSETS "offsets:"

typedef struct source {
    dev_t device;
    ino_t inode;
    const char *role, *path;
} source;

typedef struct sources {
    source *items;
    size_t count;
} sources;

static const struct {
    option_id id;
    const char *role;
} read_options[] = {{OPT_KEY, "key"},
                    {OPT_FROM, "copy"},
                    {OPT_PUBLIC_KEY, "key"},
                    {OPT_ALLOWED_SIGNERS, "list of signers"},
                    {OPT_REVOKED, "list of revoked keys"},
                    {OPT_PASSPHRASE_FILE, "passphrase file"}};
#define READ_OPTION_COUNT (sizeof read_options / sizeof read_options[0])

static int compare_sources(const void *left, const void *right) {
    const source *a = left, *b = right;
    if (a->device != b->device) {
        return a->device < b->device ? -1 : 1;
    }
    return (a->inode > b->inode) - (a->inode < b->inode);
}

static bool identify(const char *path, int standard_fd, struct stat *st) {
    return (is_standard_stream(path) ? fstat(standard_fd, st) : stat(path, st)) == 0;
}

/* A terminal, a socket or /dev/null may well be both read and written. */
static void add_source(sources *s, const char *role, const char *path) {
    struct stat st;
    if (identify(path, STDIN_FILENO, &st) && !S_ISCHR(st.st_mode) && !S_ISSOCK(st.st_mode)) {
        s->items[s->count++] = (source){st.st_dev, st.st_ino, role, path};
    }
}

static void add_sources(sources *s, const char *role, const word_list *paths) {
    for (size_t i = 0; i < paths->count; i++) {
        add_source(s, role, paths->words[i]);
    }
}

static bool gather(sources *s, const args *a, const char *signature) {
    size_t room = a->operands.count + 2;
    for (size_t i = 0; i < READ_OPTION_COUNT; i++) {
        room += a->values[read_options[i].id].count;
    }
    s->items = calloc(room, sizeof *s->items);
    if (s->items == NULL) {
        return refuse("out of memory");
    }
    add_sources(s, "input", &a->operands);
    for (size_t i = 0; i < READ_OPTION_COUNT; i++) {
        add_sources(s, read_options[i].role, &a->values[read_options[i].id]);
    }
    if (signature != NULL) {
        add_source(s, "signature", signature);
    }
    const char *split = arg_text(a, OPT_SPLIT);
    if (split != NULL && strncmp(split, OFFSETS, strlen(OFFSETS)) == 0) {
        add_source(s, "list of offsets", split + strlen(OFFSETS));
    }
    qsort(s->items, s->count, sizeof *s->items, compare_sources);
    return true;
}

static const source *find_source(const sources *s, const char *path) {
    struct stat st;
    if (!identify(path, STDOUT_FILENO, &st)) {
        return NULL;
    }
    source wanted = {.device = st.st_dev, .inode = st.st_ino};
    return bsearch(&wanted, s->items, s->count, sizeof *s->items, compare_sources);
}

/* Walks up from `folder`, a real path, which it uses up. */
static const source *find_enclosing(const sources *s, char *folder) {
    const source *found = find_source(s, folder);
    while (found == NULL && strcmp(folder, "/") != 0) {
        folder = dirname(folder);
        found = find_source(s, folder);
    }
    return found;
}

static bool check_folder(const sources *s, const char *output) {
    char *copy = strdup(output);
    char *folder = copy != NULL ? realpath(dirname(copy), NULL) : NULL;
    bool good = (folder != NULL && faccessat(AT_FDCWD, folder, W_OK, AT_EACCESS) == 0) ||
                refuse("cannot write %s: %s", output, strerror(errno));
    const source *around = good ? find_enclosing(s, folder) : NULL;
    if (around != NULL) {
        good = refuse("%s would be inside the %s %s and so change it; choose a place outside",
                      output, around->role, around->path);
    }
    free(folder);
    free(copy);
    return good;
}

static bool check_output(const sources *s, const char *output) {
    const source *same = find_source(s, output);
    if (same != NULL) {
        return refuse("the output %s is the same file as the %s %s, and would overwrite it", output,
                      same->role, same->path);
    }
    struct stat st;
    if (names_descriptor(output) && stat(output, &st) != 0) {
        return refuse("cannot write %s: %s", output, strerror(EBADF));
    }
    bool makes_no_file = is_standard_output(output) || names_descriptor(output) ||
                         (stat(output, &st) == 0 && (S_ISFIFO(st.st_mode) || S_ISCHR(st.st_mode)));
    return makes_no_file || check_folder(s, output);
}

bool outputs_are_safe(const args *a, const char *signature, const char *const *outputs,
                      size_t count) {
    sources s = {0};
    bool good = gather(&s, a, signature);
    for (size_t i = 0; good && i < count; i++) {
        good = outputs[i] == NULL || check_output(&s, outputs[i]);
    }
    free(s.items);
    return good;
}
