#include "sweep.h"

#include "base/locks.h"

#include "base/file.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define BLOCK_SIZE 22 /* a line of a sample */

static const char *const outputs[FILE_COUNT] = {
    "out/signature", "out/page", "out/salvage", "out/copy", "out/copy-signature", "out/recovery"};
static const char *const older[FILE_COUNT] = {"mlss signature\x1a\n, an older one", ""};
static const char *const shards[] = {"shard-1", "shard-2"};

static char scratch[4096];
static mlss_key *key;
static buf content; /* of the input, unless that is given by its path */

int sweep_setup(void **state) {
    (void)state;
    const char *base = getenv("TMPDIR");
    (void)snprintf(scratch, sizeof scratch, "%s/mlss-faults-XXXXXX", base != NULL ? base : "/tmp");
    return mkdtemp(scratch) == NULL || chdir(scratch) != 0 || mkdir("out", 0700) != 0 ||
           mlss_key_generate(NULL, &key) != MLSS_OK;
}

int sweep_teardown(void **state) {
    (void)state;
    mlss_key_free(key);
    buf_free(&content);
    remove_all(scratch);
    return 0;
}

const mlss_key *sweep_key(void) {
    return key;
}

/* ---- Doing a job. Nothing here may allocate or assert while a fault is set. -------------- */

static uint64_t mix(uint64_t sum, const void *data, size_t size) {
    for (size_t i = 0; i < size; i++) {
        sum = (sum ^ ((const uint8_t *)data)[i]) * 0x100000001B3;
    }
    return sum + 1;
}

static uint64_t mix_text(uint64_t sum, const char *text) {
    return text != NULL ? mix(sum, text, strlen(text)) : sum;
}

static void note_report(const mlss_report *r, outcome *out) {
    uint64_t head[] = {r->verdict,        r->located,          r->proven,
                       r->current_blocks, r->threshold_passed, r->current_length};
    uint64_t sum = mix_text(mix_text(mix(0, head, sizeof head), r->detail), r->advice);
    for (size_t i = 0; i < r->change_count; i++) {
        const mlss_change *c = mlss_report_change(r, i);
        uint64_t place[] = {c->kind,         c->signed_first, c->signed_last, c->current_first,
                            c->current_last, c->offset,       c->length};
        sum =
            mix(mix(mix(sum, place, sizeof place), c->label, c->label_size), c->text, c->text_size);
        out->unproven |= c->kind == MLSS_KIND_UNPROVEN;
    }
    out->report = sum;
}

static mlss_sign_options sign_options(const job *j) {
    mlss_sign_options o = j->sample->options;
    o.size = sizeof o;
    o.threads = j->threads;
    o.time = 1;
    o.d = o.d == 0 && o.max_size == 0 && o.changes == 0 ? 2 : o.d;
    o.recovery_path = o.recovery_size + o.recovery_share > 0 ? outputs[RECOVERY_FILE] : NULL;
    return o;
}

static mlss_status open_shards(const job *j, mlss_input **input) {
    mlss_sign_options o = sign_options(j);
    mlss_input *whole = NULL;
    mlss_status status = mlss_input_path(j->sample->path, &whole);
    for (uint32_t i = 0; status == MLSS_OK && i < COUNT_OF(shards); i++) {
        status = mlss_digest(whole, i + 1, COUNT_OF(shards), &o, shards[i]);
    }
    mlss_input_free(whole);
    return status == MLSS_OK ? mlss_input_shards(shards, COUNT_OF(shards), input) : status;
}

static mlss_status open_blocks(mlss_input **input) {
    static mlss_block blocks[1 << 16];
    size_t count = MIN(content.size / BLOCK_SIZE, COUNT_OF(blocks));
    for (size_t i = 0; i < count; i++) {
        blocks[i] = (mlss_block){content.data + i * BLOCK_SIZE, BLOCK_SIZE};
    }
    return mlss_input_blocks(blocks, count, input);
}

static mlss_status open_input(const job *j, FILE *pipe, mlss_input **input) {
    switch (j->sample->delivery) {
    case AS_PIPE:
        return mlss_input_fd(fileno(pipe), input);
    case AS_BLOCKS:
        return open_blocks(input);
    case AS_SHARDS:
        return open_shards(j, input);
    default:
        return mlss_input_path(j->sample->path, input);
    }
}

static void note_gap(void *arg, const char *path, const char *unit, uint64_t first, uint64_t last) {
    uint64_t *sum = arg;
    *sum = mix(mix_text(mix_text(*sum, path), unit), (uint64_t[]){first, last}, 2 * sizeof first);
}

/* An edited input gets all the help that there is. One that was cut gets none, and so is partial.
 */
static mlss_status do_repair(const job *j, mlss_input *input, const mlss_signature *signature,
                             outcome *out) {
    uint64_t gaps = 0;
    bool recovers = sign_options(j).recovery_path != NULL;
    mlss_repair_options o = {
        .size = sizeof o, .threads = j->threads, .progress_arg = &gaps, .missing = note_gap};
    o.flags = j->version == CUT ? MLSS_REPAIR_PARTIAL : 0;
    o.recovery_path = j->version == EDITED && recovers ? "recovery" : NULL;
    mlss_input *sources[] = {input, NULL};
    TRY(j->version == EDITED && !recovers ? mlss_input_path("other", &sources[1]) : MLSS_OK);
    mlss_status status = mlss_repair((const mlss_key *[]){key}, 1, signature, sources,
                                     1 + (sources[1] != NULL), &o, outputs[COPY_FILE], NULL);
    mlss_input_free(sources[1]);
    out->report = status == MLSS_CHANGED ? gaps : 0;
    return status;
}

static mlss_status do_task(const job *j, mlss_input *input, mlss_signature **signature,
                           outcome *out) {
    if (j->task == SIGN) {
        mlss_sign_options o = sign_options(j);
        TRY(mlss_sign(key, input, &o, signature));
        TRY(mlss_signature_save(*signature, outputs[SIGNATURE_FILE]));
        out->report = mix_text(0, mlss_signature_notice(*signature));
        return MLSS_OK;
    }
    TRY(mlss_signature_load("signature", signature));
    if (j->task == REPAIR) {
        return do_repair(j, input, *signature, out);
    }
    if (j->task == REDACT) {
        mlss_redact_options o = {.size = sizeof o, .threads = j->threads, .blocks = "4,9-10"};
        return mlss_redact(*signature, input, &o, outputs[COPY_FILE], outputs[COPY_SIGNATURE_FILE],
                           &out->report);
    }
    mlss_verify_options o = {.size = sizeof o, .threads = j->threads};
    o.html_path = j->version == EDITED ? outputs[PAGE_FILE] : NULL;
    o.salvage_path = j->version == EDITED && j->sample->salvages ? outputs[SALVAGE_FILE] : NULL;
    mlss_report *report = NULL;
    mlss_status status = mlss_verify((const mlss_key *[]){key}, 1, *signature, input, &o, &report);
    if (report != NULL) {
        note_report(report, out);
    }
    mlss_report_free(report);
    return status;
}

/* ---- Around a job ------------------------------------------------------------------------ */

static unsigned count_entries(const char *path) {
    DIR *folder = opendir(path);
    assert_non_null(folder);
    unsigned count = 0;
    while (readdir(folder) != NULL) {
        count++;
    }
    assert_int_equal(closedir(folder), 0);
    return count - 2;
}

/* Leaves the folder as the next job expects it. */
static void collect_files(outcome *out) {
    unsigned strays = count_entries("out");
    for (size_t i = 0; i < FILE_COUNT; i++) {
        buf file = {0};
        struct stat st;
        if (stat(outputs[i], &st) == 0 && S_ISDIR(st.st_mode)) {
            out->files[i] = count_entries(outputs[i]);
            remove_all(outputs[i]);
            strays--;
        } else if (older[i] != NULL || access(outputs[i], F_OK) == 0) {
            assert_ok(file_read(outputs[i], "output", SIZE_MAX, &file));
            strays--;
            if (older[i] == NULL || !span_equal(buf_view(&file), span_text(older[i]))) {
                out->files[i] = mix(0, file.data, file.size);
                assert_int_equal(unlink(outputs[i]), 0);
            }
        }
        buf_free(&file);
    }
    assert_int_equal(strays, 0);
}

static bool piped_by_cat;

/* Starting cat takes longer than a job, so a sample that fits in a pipe is written at once. */
static FILE *start_pipe(const char *path) {
    buf bytes = {0};
    int ends[2];
    assert_ok(file_read(path, "input", SIZE_MAX, &bytes));
    assert_int_equal(pipe2(ends, O_CLOEXEC), 0);
    piped_by_cat = bytes.size > (size_t)fcntl(ends[1], F_GETPIPE_SZ);
    assert_true(piped_by_cat || write(ends[1], bytes.data, bytes.size) == (ssize_t)bytes.size);
    assert_true(close(ends[1]) == 0 && (!piped_by_cat || close(ends[0]) == 0));
    buf_free(&bytes);
    char command[64];
    (void)snprintf(command, sizeof command, "exec cat %s 2>/dev/null", path);
    // NOLINTNEXTLINE(cert-env33-c): the path is one of our samples
    FILE *pipe = piped_by_cat ? popen(command, "r") : fdopen(ends[0], "r");
    assert_non_null(pipe);
    return pipe;
}

static int end_pipe(FILE *pipe) {
    return pipe == NULL ? 0 : piped_by_cat ? pclose(pipe) : fclose(pipe);
}

outcome job_run(const job *j, const fault *f) {
    for (size_t i = 0; i < FILE_COUNT; i++) {
        if (older[i] != NULL && access(outputs[i], F_OK) != 0) {
            put_file(outputs[i], span_text(older[i]));
        }
    }
    FILE *pipe = j->sample->delivery == AS_PIPE ? start_pipe(j->sample->path) : NULL;
    unsigned descriptors = count_entries("/proc/self/fd");
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    outcome out = {0};

    fault_begin(f);
    out.status = open_input(j, pipe, &input);
    out.status = out.status == MLSS_OK ? do_task(j, input, &signature, &out) : out.status;
    mlss_input_free(input);
    mlss_signature_free(signature);
    fault_tally tally = fault_end();
    locks_tidy(); /* a descriptor is kept for later if the check for locks was what failed */

    out.calls = tally.calls;
    if (tally.leaked != 0 || descriptors != count_entries("/proc/self/fd")) {
        fail_msg("%s, task %d: a leak at call %u: %s", j->sample->path, j->task, f->nth,
                 mlss_last_error());
    }
    assert_true(end_pipe(pipe) != -1);
    collect_files(&out);
    return out;
}

static void write_version(const sample *s, version v) {
    s->make(s, v);
    content.size = 0;
    assert_ok(s->delivery == AS_BLOCKS ? file_read(s->path, "input", SIZE_MAX, &content) : MLSS_OK);
}

/* It loses what the edited version keeps: a file, or a byte near the end. */
static void keep_damaged_copy(const char *path) {
    struct stat st;
    remove_all("other");
    assert_int_equal(rename(path, "other"), 0);
    assert_int_equal(stat("other", &st), 0);
    if (S_ISDIR(st.st_mode)) {
        assert_int_equal(unlink("other/0/0"), 0);
        return;
    }
    buf bytes = {0};
    assert_ok(file_read("other", "copy", SIZE_MAX, &bytes));
    bytes.data[bytes.size - 12] = '"';
    put_file("other", buf_view(&bytes));
    buf_free(&bytes);
}

void job_prepare(const job *j) {
    write_version(j->sample, AS_SIGNED);
    FILE *pipe = j->sample->delivery == AS_PIPE ? start_pipe(j->sample->path) : NULL;
    mlss_sign_options o = sign_options(j);
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    assert_ok(open_input(j, pipe, &input));
    assert_ok(mlss_sign(key, input, &o, &signature));
    assert_ok(mlss_signature_save(signature, "signature"));
    mlss_input_free(input);
    mlss_signature_free(signature);
    assert_int_equal(end_pipe(pipe), 0);
    assert_true(o.recovery_path == NULL || rename(o.recovery_path, "recovery") == 0);
    if (j->task == REPAIR) {
        keep_damaged_copy(j->sample->path);
    }
    if (j->version != AS_SIGNED) {
        write_version(j->sample, j->version);
    }
}

void each_job(const sample *s, unsigned threads, void (*visit)(const job *j)) {
    const job jobs[] = {{s, SIGN, AS_SIGNED, threads},   {s, VERIFY, AS_SIGNED, threads},
                        {s, VERIFY, EDITED, threads},    {s, VERIFY, CUT, threads},
                        {s, REDACT, AS_SIGNED, threads}, {s, REPAIR, EDITED, threads},
                        {s, REPAIR, CUT, threads}};
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        bool allowed = s->repairs               ? jobs[i].task == SIGN || jobs[i].task == REPAIR
                       : jobs[i].task == REDACT ? (s->options.flags & MLSS_SIGN_REDACTABLE) != 0
                                                : jobs[i].task != REPAIR;
        if (allowed) {
            job_prepare(&jobs[i]);
            visit(&jobs[i]);
        }
    }
}

bool is_same(const outcome *clean, const outcome *got) {
    return got->status == clean->status && got->report == clean->report &&
           memcmp(got->files, clean->files, sizeof got->files) == 0;
}

/* Two files cannot get their names at once. So the page may be there, whole, without the salvage,
 * and the recovery data without the signature. */
bool failed_cleanly(const outcome *clean, const outcome *got, mlss_status status) {
    bool clean_up = got->status == status && got->report == 0;
    for (size_t i = 0; i < FILE_COUNT; i++) {
        clean_up &= got->files[i] == 0 ||
                    ((i == PAGE_FILE || i == RECOVERY_FILE) && got->files[i] == clean->files[i]);
    }
    return clean_up;
}

unsigned sweep(const job *j, fault f, unsigned most, judge allowed) {
    fault none = f;
    none.nth = UINT32_MAX;
    outcome clean = job_run(j, &none);
    assert_status(clean.status,
                  j->version == AS_SIGNED || (j->task == REPAIR && j->version == EDITED)
                      ? MLSS_OK
                      : MLSS_CHANGED);
    unsigned differed = 0;
    for (f.nth = 1; f.nth <= clean.calls; f.nth += (unsigned)divide_up(clean.calls, most)) {
        outcome got = job_run(j, &f);
        differed += !is_same(&clean, &got);
        if (!is_same(&clean, &got) && (allowed == NULL || !allowed(&clean, &got))) {
            fail_msg("%s, task %d, version %d: call %u of %u gave status %d: %s", j->sample->path,
                     j->task, j->version, f.nth, clean.calls, got.status, mlss_last_error());
        }
    }
    return differed;
}
