/* Shards and lists of hex digests: a set is refused, or it signs and is intact. A second set is
 * then verified against that signature.
 *
 * The input is a byte of switches, and a part for each file. */
#include "harness.h"
#include "input/shard.h"

#include <openssl/sha.h>
#include <stdio.h>

#define MAX_FILES 4

enum { FIRST_SET = 3 /* its size, less 1 */, MEND_CHECKSUM = 4, MEND_LIST = 8 };

static void mend_checksum(buf *file) {
    if (file->size > sizeof(digest)) {
        size_t body = file->size - sizeof(digest);
        REQUIRE(SHA256(file->data, body, file->data + body) != NULL);
    }
}

/* For a tree in a single shard. */
static void mend_list(buf *file) {
    shard part;
    if (shard_parse(buf_view(file), "", &part) == MLSS_OK && part.list_part.size > 0) {
        buf mended = {0};
        REQUIRE(SHA256(part.list_part.data, part.list_part.size, part.scope.list.bytes) != NULL);
        REQUIRE_OK(shard_write(&part, &mended));
        buf_free(file);
        *file = mended;
    }
}

static mlss_input *open_set(cursor *c, size_t limit, unsigned switches, const char *prefix) {
    const char *paths[MAX_FILES];
    size_t count = 0;
    do {
        buf file = {0};
        buf_span(&file, next_part(c));
        if (switches & MEND_CHECKSUM) {
            mend_checksum(&file);
        }
        if (switches & MEND_LIST) {
            mend_list(&file);
        }
        char name[32];
        (void)snprintf(name, sizeof name, "%s%zu", prefix, count);
        paths[count++] = scratch_write(name, buf_view(&file));
        buf_free(&file);
    } while (count < limit && cursor_more(c));
    mlss_input *input = NULL;
    REQUIRE_OK(mlss_input_shards(paths, count, &input));
    return input;
}

void fuzz_shards(const char *name, span input) {
    (void)name;
    cursor c = cursor_on(input);
    unsigned switches = cursor_u8(&c);
    mlss_input *first = open_set(&c, (switches & FIRST_SET) + 1, switches, "first");
    mlss_sign_options options = {.size = sizeof options, .threads = 1, .d = 2};
    mlss_signature *signature = checked_sign(first, &options);
    if (signature != NULL) {
        REQUIRE_OK(checked_verify(signature, first, (mlss_verify_options){0}, NULL));
        mlss_input *second = open_set(&c, MAX_FILES, switches, "second");
        (void)checked_verify(signature, second, (mlss_verify_options){0}, NULL);
        mlss_input_free(second);
    }
    mlss_signature_free(signature);
    mlss_input_free(first);
}
