/* A private folder under TMPDIR, for the calls that take paths. */
#include "harness.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static buf root;
static buf paths; /* buf */

/* Stands in for the C library's. Waiting for the disk would take most of the time. */
int fdatasync(int fildes) {
    (void)fildes;
    return 0;
}

static void remove_folder(void) {
    (void)rmdir(buf_cstring(&root));
}

const char *scratch_path(const char *name) {
    if (root.size == 0) {
        const char *parent = getenv("TMPDIR");
        buf_printf(&root, "%s/mlss-fuzz-XXXXXX", parent != NULL && *parent ? parent : "/tmp");
        REQUIRE(*buf_cstring(&root) != 0 && mkdtemp((char *)root.data) != NULL);
        REQUIRE(atexit(remove_folder) == 0);
    }
    buf path = {0};
    buf_printf(&path, "%s/%s", buf_cstring(&root), name);
    const char *text = buf_cstring(&path);
    buf_add(&paths, &path, sizeof path);
    REQUIRE(!path.failed && !paths.failed);
    return text;
}

const char *scratch_write(const char *name, span content) {
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    REQUIRE(file != NULL);
    REQUIRE(content.size == 0 || fwrite(content.data, content.size, 1, file) == 1);
    REQUIRE(fclose(file) == 0);
    return path;
}

static int remove_entry(const char *path, const struct stat *st, int type, struct FTW *place) {
    (void)st;
    (void)type;
    return place->level > 0 ? remove(path) : 0;
}

void scratch_clear(void) {
    if (paths.size > 0) {
        REQUIRE(nftw(buf_cstring(&root), remove_entry, 16, FTW_DEPTH | FTW_PHYS) == 0);
    }
    for (size_t i = 0; i < BUF_COUNT(buf, &paths); i++) {
        buf_free(&BUF_ITEMS(buf, &paths)[i]);
    }
    buf_free(&paths);
}
