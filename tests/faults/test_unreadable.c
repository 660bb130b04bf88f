/* A bad range of a disk. A verifier calls it unproven and checks the rest, and a signer stops. */
#include "sweep.h"

#include <sys/stat.h>

#define SECTOR 4096
#define LINE 32
#define LINES 4096
#define BAD_SIZE (2 * SECTOR)
#define MIDDLE (5 * SECTOR)

typedef struct disk {
    const char *split;
    uint64_t d;
    int64_t start;  /* of the bad range */
    bool zeros;     /* the bad range held nothing else, which is what stands in for it */
    int64_t margin; /* how far beyond the bad range the report may reach */
} disk;

static fault write_disk(const disk *d) {
    buf text = {0};
    for (unsigned i = 0; i < LINES; i++) {
        buf_printf(&text, "%06u,%024u\n", i, i * i);
    }
    assert_int_equal(text.size, LINES * LINE);
    memset(text.data + d->start, 0, d->zeros ? BAD_SIZE : 0);
    put_file("disk", buf_view(&text));
    buf_free(&text);
    struct stat st;
    assert_int_equal(stat("disk", &st), 0);
    return (fault){.bad_inode = st.st_ino, .bad_start = d->start, .bad_end = d->start + BAD_SIZE};
}

static mlss_status sign_disk(const disk *d, const fault *f, mlss_signature **signature) {
    mlss_sign_options o = {.size = sizeof o, .split = d->split, .d = d->d};
    mlss_input *input = NULL;
    assert_ok(mlss_input_path("disk", &input));
    fault_begin(f);
    mlss_status status = mlss_sign(sweep_key(), input, &o, signature);
    (void)fault_end();
    mlss_input_free(input);
    return status;
}

static mlss_report *verify_disk(const mlss_signature *signature, const fault *f, uint32_t flags) {
    mlss_verify_options o = {.size = sizeof o, .flags = flags};
    const mlss_key *key = sweep_key();
    mlss_input *input = NULL;
    mlss_report *report = NULL;
    assert_ok(mlss_input_path("disk", &input));
    fault_begin(f);
    mlss_status status = mlss_verify(&key, 1, signature, input, &o, &report);
    (void)fault_end();
    mlss_input_free(input);
    assert_status(status, MLSS_CHANGED);
    assert_int_equal(report->verdict, MLSS_VERDICT_MODIFIED);
    assert_non_null(report->detail);
    assert_non_null(strstr(report->detail, "8,192 bytes could not be read"));
    return report;
}

static void assert_only_bad_range_is_unproven(const disk *d, const mlss_report *report) {
    int64_t covered = d->start;
    assert_int_equal(report->located, MLSS_LOCATED_PARTIAL);
    for (size_t i = 0; i < report->change_count; i++) {
        const mlss_change *c = mlss_report_change(report, i);
        assert_string_equal(mlss_kind_name(c->kind), "unproven");
        if (c->offset >= 0) {
            assert_in_range(c->offset, MAX(d->start - d->margin, 0), covered);
            covered = c->offset + c->length;
        }
    }
    assert_in_range(covered, d->start + BAD_SIZE, d->start + BAD_SIZE + d->margin);
}

static void test_disk(void **state) {
    const disk *d = *state;
    fault bad = write_disk(d);
    mlss_signature *signature = NULL;
    assert_status(sign_disk(d, &bad, &signature), MLSS_E_IO);
    assert_error_has("Input/output error");
    assert_ok(sign_disk(d, &(fault){0}, &signature));

    mlss_report *report = verify_disk(signature, &bad, 0);
    assert_only_bad_range_is_unproven(d, report);
    assert_true(report->proven > report->info->n * 3 / 4 || strcmp(d->split, "csv") == 0);
    mlss_report_free(report);
    mlss_report_free(verify_disk(signature, &bad, MLSS_VERIFY_NO_LOCATE));
    mlss_signature_free(signature);
}

#define DISK(...)                                                                                  \
    {                                                                                              \
#__VA_ARGS__, test_disk, NULL, NULL, &(disk) {                                             \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

static void test_repair_reads_around_it(void **state) {
    (void)state;
    fault f = write_disk(&(disk){.start = MIDDLE});
    const mlss_key *key = sweep_key();
    mlss_sign_options how = {
        .size = sizeof how, .recovery_path = "recovery", .recovery_share = 200000};
    mlss_repair_options o = {.size = sizeof o, .recovery_path = "recovery"};
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    assert_ok(mlss_input_path("disk", &input));
    assert_ok(mlss_sign(key, input, &how, &signature));
    fault_begin(&f);
    mlss_status without = mlss_repair(&key, 1, signature, &input, 1, NULL, "repaired", NULL);
    mlss_status with = mlss_repair(&key, 1, signature, &input, 1, &o, "repaired", NULL);
    (void)fault_end();
    assert_status(without, MLSS_CHANGED);
    assert_ok(with);
    mlss_input_free(input);
    mlss_signature_free(signature);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        DISK("bytes:1K", 8, MIDDLE, false, 0),
        DISK("bytes:1K", 8, MIDDLE, true, 0),
        DISK("chunks:1K", 12, MIDDLE, false, 2 * SECTOR),
        DISK("chunks:1K", 12, 0, true, 2 * SECTOR),
        DISK("lines", 8, MIDDLE, false, 2 * SECTOR), /* far more than d lines are lost */
        DISK("lines", MLSS_D_ALL, MIDDLE, false, LINE),
        DISK("lines", MLSS_D_ALL, 0, false, LINE),
        DISK("lines", 8, MIDDLE, true, LINE),
        DISK("csv", 8, MIDDLE, false, 0),
        DISK("csv", 8, MIDDLE, true, 0),
        cmocka_unit_test(test_repair_reads_around_it),
    };
    return cmocka_run_group_tests(tests, sweep_setup, sweep_teardown);
}
