/* The reader of recovery data, and all of `repair` behind it. A document is signed, its recovery
 * data is tampered with, and two copies are given. The output is the document, or there is none.
 *
 * The input is a byte of switches, and parts for the document, the two copies, and edits to the
 * recovery data: each a u16 offset, and a byte to add there. */
#include "harness.h"
#include "recovery/file.h"

#include <unistd.h>

#define HEADER_BODY 128
#define OFFSET_AT 16
#define WHOLE_AT 24

enum {
    SPLITTER = 7,
    MEND_HEADER = 8,
    ONE_HEADER = 16,
    NO_RECOVERY = 32,
    NO_PARITY = 64,
    PARTIAL = 128
};

static const char *const splitters[SPLITTER + 1] = {"lines", "bytes:32",   "csv",   "json",
                                                    "auto",  "chunks:256", "cells", "delimiter:,"};

/* A header that is sound again makes the reader believe its edited fields. */
static void tamper(buf *file, span edits, unsigned switches) {
    for (cursor c = cursor_on(edits); cursor_more(&c);) {
        size_t at = (size_t)cursor_u8(&c) << 8;
        at |= cursor_u8(&c);
        file->data[at % file->size] += cursor_u8(&c);
    }
    uint64_t check = checksum_of(file->data, HEADER_BODY) +
                     (load_u64(file->data + WHOLE_AT) ^ load_u64(file->data + OFFSET_AT));
    for (size_t k = 0; (switches & MEND_HEADER) && k < CHECKSUM_SIZE; k++) {
        file->data[HEADER_BODY + k] = (uint8_t)(check >> (56 - 8 * k));
    }
    for (uint8_t *mark = file->data + 1; (switches & ONE_HEADER) && mark != NULL;) {
        mark = memmem(mark, (size_t)(file->data + file->size - mark), RECOVERY_MARK,
                      strlen(RECOVERY_MARK));
        *(mark != NULL ? mark : &(uint8_t){0}) = 0;
    }
}

static void check_repair(const mlss_signature *signature, const span parts[3],
                         mlss_repair_options options) {
    const char *output = scratch_path("output");
    mlss_input *copies[2] = {0};
    REQUIRE_OK(mlss_input_buffer(parts[1].data, parts[1].size, &copies[0]));
    REQUIRE_OK(mlss_input_buffer(parts[2].data, parts[2].size, &copies[1]));
    mlss_repair_result result = {.size = sizeof result};
    mlss_status status = mlss_repair((const mlss_key *[]){trivial_key()}, 1, signature, copies, 2,
                                     &options, output, &result);
    buf written = {0};
    if (status == MLSS_OK) {
        REQUIRE_OK(file_read(output, "output", SIZE_MAX, &written));
        REQUIRE(span_equal(buf_view(&written), parts[0]));
    } else {
        REQUIRE(status == MLSS_CHANGED);
        REQUIRE(!span_equal(parts[0], parts[1]) && !span_equal(parts[0], parts[2]));
        REQUIRE(result.missing > 0 && result.missing <= result.total);
        REQUIRE((access(output, F_OK) == 0) == (result.written != 0));
    }
    buf_free(&written);
    mlss_input_free(copies[0]);
    mlss_input_free(copies[1]);
}

void fuzz_recovery(const char *name, span input) {
    (void)name;
    cursor c = cursor_on(input);
    unsigned switches = cursor_u8(&c);
    span parts[3];
    for (size_t k = 0; k < COUNT_OF(parts); k++) {
        parts[k] = next_part(&c);
    }
    mlss_sign_options how = {.size = sizeof how,
                             .threads = 1,
                             .split = splitters[switches & SPLITTER],
                             .d = switches & NO_PARITY ? 2 : 0,
                             .recovery_path = scratch_path("recovery"),
                             .recovery_share = 600000};
    mlss_input *document = NULL;
    REQUIRE_OK(mlss_input_buffer(parts[0].data, parts[0].size, &document));
    mlss_signature *signature = checked_sign(document, &how);
    if (signature != NULL) {
        buf file = {0};
        REQUIRE_OK(file_read(how.recovery_path, "recovery data", SIZE_MAX, &file));
        tamper(&file, c.rest, switches);
        mlss_repair_options options = {.size = sizeof options,
                                       .threads = 1,
                                       .flags = switches & PARTIAL ? MLSS_REPAIR_PARTIAL : 0};
        options.recovery_path =
            switches & NO_RECOVERY ? NULL : scratch_write("recovery", buf_view(&file));
        check_repair(signature, parts, options);
        buf_free(&file);
    }
    mlss_signature_free(signature);
    mlss_input_free(document);
}
