#include "samples.h"

#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#if !MLSS_MINIMAL
#include <png.h>
#include <sqlite3.h>
#include <zlib.h>
#endif

#define ITEMS 36

void put_file(const char *path, span content) {
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_true(content.size == 0 || fwrite(content.data, content.size, 1, file) == 1);
    assert_int_equal(fclose(file), 0);
}

static int remove_one(const char *path, const struct stat *st, int type, struct FTW *walk) {
    (void)st;
    (void)type;
    (void)walk;
    return remove(path);
}

void remove_all(const char *path) {
    (void)nftw(path, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

static unsigned item_count(const sample *s, version v) {
    return (s->items > 0 ? s->items : ITEMS) - (v == EDITED);
}

static unsigned item_value(unsigned index, version v) {
    if (v != EDITED) {
        return 1000 + index;
    }
    return index == 4    ? 9999
           : index == 25 ? 1030
                         : 1000 + index + (index >= 12) - (index > 25 && index < 30);
}

static void cut_file(const char *path, version v) {
    struct stat st;
    assert_int_equal(stat(path, &st), 0);
    assert_int_equal(truncate(path, v == CUT ? st.st_size / 2 : st.st_size), 0);
}

static void compose(const sample *s, version v, buf *text) {
    buf_text(text, s->head != NULL ? s->head : "");
    for (unsigned i = 0; i < item_count(s, v); i++) {
        buf_printf(text, "%s%u%s", s->before, item_value(i, v), s->after);
    }
    buf_text(text, s->tail != NULL ? s->tail : "");
}

void make_text(const sample *s, version v) {
    buf text = {0};
    compose(s, v, &text);
    put_file(s->path, buf_view(&text));
    cut_file(s->path, v);
    buf_free(&text);
}

/* The edited version is saved as on Windows: in UTF-16, with CRLF. */
static void make_resaved(const sample *s, version v) {
    make_text(s, v);
    if (v != EDITED) {
        return;
    }
    buf text = {0};
    buf wide = {0};
    compose(s, v, &text);
    buf_text(&wide, "\xFF\xFE");
    for (size_t i = 0; i < text.size; i++) {
        buf_add(&wide, "\r", text.data[i] == '\n' ? 2 : 0);
        buf_add(&wide, (uint8_t[]){text.data[i], 0}, 2);
    }
    put_file(s->path, buf_view(&wide));
    buf_free(&text);
    buf_free(&wide);
}

static void make_with_offsets(const sample *s, version v) {
    make_text(&(sample){.path = "offsets", .head = "0\n", .before = "", .after = "\n"}, AS_SIGNED);
    make_text(s, v);
}

void make_tree(const sample *s, version v) {
    char path[64];
    remove_all(s->path);
    for (unsigned i = 0; i < 4; i++) {
        (void)snprintf(path, sizeof path, "%s/%s", s->path, (const char *[]){"", "0", "1", "e"}[i]);
        assert_int_equal(mkdir(path, 0700), 0);
    }
    for (unsigned i = 0; i < item_count(s, v) / (v == CUT ? 2 : 1); i++) {
        unsigned value = item_value(i, v);
        (void)snprintf(path, sizeof path, "%s/%u/%u", s->path, i % 2, i);
        put_file(path, span_of(&value, sizeof value));
    }
    (void)snprintf(path, sizeof path, "%s/link", s->path);
    assert_int_equal(symlink(v == EDITED ? "1" : "0", path), 0);
}

#if !MLSS_MINIMAL
static void make_database(const sample *s, version v) {
    buf script = {0};
    sqlite3 *db = NULL;
    compose(s, v, &script);
    remove_all(s->path);
    assert_int_equal(sqlite3_open(s->path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, buf_cstring(&script), NULL, NULL, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_close(db), SQLITE_OK);
    cut_file(s->path, v);
    buf_free(&script);
}

/* mlss inflates a colour profile by itself. Any bytes will do for that. */
static void write_profile(png_structp png) {
    uint8_t profile[128];
    uint8_t chunk[256] = "p";
    uLongf size = sizeof chunk - 3;
    random_fill(&(uint64_t){1}, profile, sizeof profile);
    assert_int_equal(compress(chunk + 3, &size, profile, sizeof profile), Z_OK);
    png_write_chunk(png, (png_const_bytep) "iCCP", chunk, size + 3);
}

static void make_picture(const sample *s, version v) {
    enum { SIDE = 40 };
    FILE *file = fopen(s->path, "wb");
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL);
    png_infop info = png_create_info_struct(png);
    assert_true(file != NULL && info != NULL);
    png_init_io(png, file);
    png_set_IHDR(png, info, SIDE, SIDE, 8, PNG_COLOR_TYPE_GRAY, 0, 0, 0);
    png_write_info(png, info);
    write_profile(png);
    for (unsigned y = 0; y < SIDE; y++) {
        uint8_t row[SIDE];
        for (unsigned x = 0; x < SIDE; x++) {
            row[x] = (uint8_t)(x + 5 * y + (v == EDITED && x == 20 && y == 20));
        }
        png_write_row(png, row);
    }
    png_write_end(png, NULL);
    png_destroy_write_struct(&png, &info);
    assert_int_equal(fclose(file), 0);
    cut_file(s->path, v);
}
#endif

#define TEXT .make = make_text, .before = "line ", .after = " of the text\n"
#define TABLE .head = "id,name\n", .before = "", .after = ",\"a, b\"\n"
#define JSON                                                                                       \
    .head = "{\"z\": {}, \"a\": [", .before = "\"\\u00e9", .after = "\",\n", .tail = "1.5]}"
#define XML                                                                                        \
    .head = "<!DOCTYPE a [<!ENTITY e 'x'>]><a xmlns:n='u'><!--c-->\n", .before = "<n:b k='v'>",    \
    .after = "&e;</n:b>\n", .tail = "</a>"
#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define REDACTABLE .flags = MLSS_SIGN_REDACTABLE

const sample samples[] = {
    {"bytes", TEXT, .options = {.split = "bytes:16"}, .salvages = true},
    {"plain", TEXT,
     .options = {.split = "bytes:16", .flags = MLSS_SIGN_PLAIN_DIGEST, .hash = "sha3-256", .d = 1}},
    {"chunks", TEXT, .items = 400, .options = {.split = "chunks:256"}, .salvages = true},
    {"records", TEXT, .options = {.split = "delimiter:of", .cff = "pr"}, .salvages = true},
    {"ranges", make_with_offsets, .before = "range ", .after = "\n", .items = 200,
     .options = {.split = "offsets:offsets"}},
    {"lines", TEXT, .options = {.flags = MLSS_SIGN_ARMOR, .comment = "a note"}, .salvages = true},
    {"resaved", make_resaved, .before = "", .after = "\n", .options = {.cff = "pps"}},
    {"unaligned", TEXT, .options = {.flags = MLSS_SIGN_NO_ALIGN, .cff = "rs"}},
    {"all", TEXT, .options = {.d = MLSS_D_ALL}},
    {"parity", TEXT, .items = 800, .options = {.changes = 4, .cff = "sperner"}},
    {"shifted", TEXT, .items = 400, .options = {.split = "bytes:16", .changes = 4, .cff = "rs"},
     .salvages = true},
    {"salted", TEXT, .items = 100, .options = {.changes = 4, .cff = "sperner", REDACTABLE}},
    {"marked.csv", make_text, TABLE, .items = 100, .options = {.changes = 4, .cff = "sperner"}},
    {"unordered.csv", make_text, TABLE, .options = {.flags = MLSS_SIGN_UNORDERED}},
    {"sized", TEXT, .options = {.max_size = 1500}},
    {"piped", TEXT, .delivery = AS_PIPE, .salvages = true},
    {"blocks", TEXT, .delivery = AS_BLOCKS},
    {"form", TEXT, .options = {.editable = LIST("5")}},
    {"redactable", TEXT, .options = {REDACTABLE}},
    {"a.csv", make_resaved, TABLE, .salvages = true},
    {"redactable.csv", make_text, TABLE, .options = {REDACTABLE}},
    {"form.csv", make_text, TABLE, .options = {.editable = LIST("*column id")}},
    {"cells.csv", make_text, TABLE, .options = {.split = "cells", REDACTABLE}},
    {"a.json", make_text, JSON},
    {"piped.json", make_text, JSON, .options = {.split = "json"}, .delivery = AS_PIPE},
    {"form.json", make_text, JSON, .options = {.editable = LIST("/a/4")}},
    {"redactable.json", make_text, JSON, .options = {REDACTABLE}},
    {"not.json", TEXT},
    {"recovered", TEXT, .items = 200, .options = {.recovery_share = 900000}, .repairs = true},
    {"recovered-pipe", TEXT, .options = {.recovery_size = 4000}, .delivery = AS_PIPE,
     .repairs = true},
    {"merged", TEXT, .options = {.split = "bytes:16", .d = 2, .changes = 4}, .repairs = true},
    {"merged.csv", make_resaved, TABLE, .options = {.d = 4}, .repairs = true},
    {"mixed.json", make_text, JSON, .items = 400, .options = {.d = 2, .changes = 4},
     .repairs = true},
    {"mixed", TEXT, .options = {.editable = LIST("1")}, .repairs = true},
#if !MLSS_MINIMAL
    {"a.xml", make_text, XML},
    {"form.xml", make_text, XML, .options = {.editable = LIST("6")}},
    {"redactable.xml", make_resaved, .head = "<a>", .before = "<b>", .after = "</b>\n",
     .tail = "</a>", .options = {REDACTABLE}},
    {"a.md", make_text, .before = "# ", .after = "\n", .tail = "Some *text*.\n",
     .options = {.split = "sections"}},
    {"a.db", make_database,
     .head = "PRAGMA page_size = 512; PRAGMA synchronous = OFF; BEGIN;"
             "CREATE TABLE t(k TEXT PRIMARY KEY, v);",
     .before = "INSERT INTO t VALUES (", .after = ", 1.5);", .tail = "COMMIT"},
    {"a.png", .make = make_picture, .options = {.split = "tiles:8"}},
    {"redactable.png", make_picture, .options = {.split = "tiles:8", REDACTABLE}},
    {"tree", .make = make_tree, .options = {.exclude = LIST("*.tmp")}},
    {"followed-tree", make_tree, .options = {.flags = MLSS_SIGN_FOLLOW_LINKS}},
    {"recovered-tree", make_tree, .options = {.recovery_size = 4000}, .repairs = true},
    {"merged-tree", make_tree, .repairs = true},
    {"sharded-tree", make_tree, .delivery = AS_SHARDS},
#endif
    {"sharded", TEXT, .options = {.split = "bytes:16"}, .delivery = AS_SHARDS},
};

const size_t sample_count = COUNT_OF(samples);

const sample *sample_named(const char *path) {
    size_t i = 0;
    while (strcmp(samples[i].path, path) != 0) {
        assert_true(++i < sample_count);
    }
    return &samples[i];
}
