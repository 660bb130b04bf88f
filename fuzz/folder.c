#include "folder.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ABSENT, PLAIN, EXECUTABLE, LINK, EMPTY_FOLDER, FIFO, KINDS };

#define SIZE_UNIT 16

void folder_edit(folder *f, span edits) {
    for (cursor c = cursor_on(edits); c.rest.size >= 4;) {
        const uint8_t *edit = cursor_take(&c, 4).data;
        slot s = {.kind = edit[1] % KINDS};
        bool is_file = s.kind == PLAIN || s.kind == EXECUTABLE;
        s.size = is_file || s.kind == LINK ? edit[2] : 0;
        s.spot = is_file && s.size > 0 ? edit[3] % s.size : 0;
        f->slots[edit[0] % FOLDER_SLOTS] = s;
    }
}

void slot_path(size_t number, buf *out) {
    static const char *const parents[] = {"", "a/", "a/b/", "c/"};
    buf_printf(out, "%s%zu", parents[number % COUNT_OF(parents)], number);
}

static void make_parents(buf *name) {
    (void)buf_cstring(name);
    for (size_t at = 0; at < name->size; at++) {
        if (name->data[at] == '/') {
            name->data[at] = 0;
            REQUIRE(mkdir(scratch_path((const char *)name->data), 0700) == 0 || errno == EEXIST);
            name->data[at] = '/';
        }
    }
}

static void write_slot(slot s, const char *name) {
    if (s.kind == LINK) {
        buf to = {0};
        buf_printf(&to, "nowhere%u", s.size);
        REQUIRE(symlink(buf_cstring(&to), scratch_path(name)) == 0);
        buf_free(&to);
    } else if (s.kind == EMPTY_FOLDER) {
        REQUIRE(mkdir(scratch_path(name), 0700) == 0);
    } else if (s.kind == FIFO) {
        REQUIRE(mkfifo(scratch_path(name), 0600) == 0);
    } else {
        uint8_t content[SIZE_UNIT * UINT8_MAX] = {0};
        content[SIZE_UNIT * s.spot] = 1;
        const char *path = scratch_write(name, span_of(content, SIZE_UNIT * s.size));
        REQUIRE(s.kind == PLAIN || chmod(path, 0700) == 0);
    }
}

mlss_input *folder_open(const folder *f, const char *name) {
    const char *root = scratch_path(name);
    REQUIRE(mkdir(root, 0700) == 0);
    for (size_t i = 0; i < FOLDER_SLOTS; i++) {
        if (f->slots[i].kind != ABSENT) {
            buf path = {0};
            buf_printf(&path, "%s/", name);
            slot_path(i, &path);
            make_parents(&path);
            write_slot(f->slots[i], buf_cstring(&path));
            buf_free(&path);
        }
    }
    mlss_input *input = NULL;
    REQUIRE_OK(mlss_input_path(root, &input));
    return input;
}
