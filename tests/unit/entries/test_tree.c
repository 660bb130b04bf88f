/* What the command cannot reach: the erasure code, and a tree that changes while it is read. */
#include "testing.h"

#include "base/file.h"
#include "entries/group_parity.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST 128

static void erase_and_restore(uint64_t *seed, size_t size, size_t count) {
    digest original[MOST];
    digest damaged[MOST];
    digest parity[MAX_PARITY];
    uint8_t erased[MAX_PARITY];
    random_fill(seed, original, size * sizeof(digest));
    memcpy(damaged, original, size * sizeof(digest));
    group_parity_make(original, size, MAX_PARITY, parity);
    for (size_t i = 0; i < count;) {
        erased[i] = (uint8_t)random_below(seed, size);
        memset(&damaged[erased[i]], 0xA5, sizeof(digest));
        i += memchr(erased, erased[i], i) == NULL;
    }
    group_parity_restore(parity, erased, count, damaged, size);
    assert_memory_equal(damaged, original, size * sizeof(digest));
}

static void any_erasures_are_restored(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t size = 1; size <= MOST; size++) {
        for (size_t count = 0; count <= MIN(size, MAX_PARITY); count++) {
            erase_and_restore(&seed, size, count);
        }
    }
}

typedef enum mishap { GROWS, SHRINKS, VANISHES, BECOMES_FIFO, BECOMES_LINK, MISHAPS } mishap;

typedef struct scene {
    char folder[32], file[48];
    mishap mishap;
    int calls;
} scene;

/* Progress is first reported when the folder is listed, and then when its sizes are known. */
static int interfere(void *arg, uint64_t done, uint64_t total) {
    scene *s = arg;
    (void)done;
    (void)total;
    if (++s->calls != 2) {
        return 0;
    }
    if (s->mishap == GROWS || s->mishap == SHRINKS) {
        return truncate(s->file, s->mishap == GROWS ? 5 : 3);
    }
    return unlink(s->file) != 0 || (s->mishap == BECOMES_FIFO && mkfifo(s->file, 0600) != 0) ||
           (s->mishap == BECOMES_LINK && symlink("elsewhere", s->file) != 0);
}

static void play(scene *s, const mlss_key *key, mlss_input *input) {
    mlss_signature *signature = NULL;
    mlss_report *report = NULL;
    mlss_sign_options signing = {.size = sizeof signing, .progress = interfere, .progress_arg = s};
    mlss_verify_options verifying = {
        .size = sizeof verifying, .progress = interfere, .progress_arg = s};

    assert_ok(file_write(s->file, span_text("data"), 0600, false));
    s->calls = 0;
    assert_status(mlss_sign(key, input, &signing, &signature), MLSS_E_IO);
    assert_error_has("/file changed while");
    (void)unlink(s->file);

    assert_ok(file_write(s->file, span_text("data"), 0600, false));
    assert_ok(mlss_sign(key, input, NULL, &signature));
    s->calls = 0;
    assert_status(mlss_verify(&key, 1, signature, input, &verifying, &report), MLSS_CHANGED);
    assert_int_equal(report->change_count, 1);
    assert_int_equal(mlss_report_change(report, 0)->kind, MLSS_KIND_UNPROVEN);
    (void)unlink(s->file);
    mlss_report_free(report);
    mlss_signature_free(signature);
}

static void a_file_that_changes_is_neither_signed_nor_proven(void **state) {
    (void)state;
    scene s = {.folder = "/tmp/mlss-tree-XXXXXX"};
    mlss_key *key = NULL;
    mlss_input *input = NULL;
    assert_non_null(mkdtemp(s.folder));
    (void)snprintf(s.file, sizeof s.file, "%s/file", s.folder);
    assert_ok(mlss_key_generate(NULL, &key));
    assert_ok(mlss_input_path(s.folder, &input));
    for (s.mishap = GROWS; s.mishap < MISHAPS; s.mishap++) {
        play(&s, key, input);
    }
    mlss_input_free(input);
    mlss_key_free(key);
    assert_int_equal(rmdir(s.folder), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_erasures_are_restored),
        cmocka_unit_test(a_file_that_changes_is_neither_signed_nor_proven),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
