/* The paper's experiment: each row of its Tables 1 to 8, in one process, with RSA-2048 and SHA-256.
 *
 * The paper leaves out the cost of the matrix. Here each timed call plans and builds its own, and
 * each verification starts from the signature's bytes. */
#include "paper_tables.h"

#include <mlss/mlss.h>
#include <openssl/evp.h>
#include <openssl/pem.h>

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define LARGEST_B 1048576
#define RSA_BYTES 256
#define LEAST_REPEATS 5
#define MOST_REPEATS 301
#define SECONDS_A_ROW 0.6
#define TARGET 1.0

enum { SIGN, VERIFY, PLAIN_STEPS };
enum { MLSS_S, MLSS_V1, MLSS_V2, STEPS };
enum { LITERAL, DEFAULT, FORMS };

typedef struct experiment {
    const paper_row *row;
    uint32_t threads;
    mlss_key *key;
    EVP_PKEY *rsa; /* the same key */
    EVP_MD *sha256;
    uint8_t document[LARGEST_B], modified[LARGEST_B];
    uint8_t plain_signature[RSA_BYTES];
    mlss_signature *signatures[FORMS];
} experiment;

typedef struct medians {
    double plain[PLAIN_STEPS], mlss[FORMS][STEPS];
} medians;

static void require(bool holds, const char *what) {
    if (!holds) {
        (void)fprintf(stderr, "bench_paper: could not %s\n", what);
        exit(1);
    }
}

static void expect(mlss_status wanted, mlss_status status) {
    if (status != wanted) {
        bool has_cause = status != MLSS_OK && status != MLSS_CHANGED;
        (void)fprintf(stderr, "bench_paper: status %d in place of %d. %s\n", (int)status,
                      (int)wanted, has_cause ? mlss_last_error() : "");
        exit(1);
    }
}

/* ---- Set-up ----------------------------------------------------------------------------- */

/* The library hands a key over only as a file. */
static void make_key(experiment *e) {
    char folder[] = "/tmp/mlss-bench-XXXXXX";
    char private_path[sizeof folder + 4];
    char public_path[sizeof folder + 4];
    expect(MLSS_OK, mlss_key_generate("rsa:2048", &e->key));
    require(mkdtemp(folder) != NULL, "make a folder in /tmp");
    (void)snprintf(private_path, sizeof private_path, "%s/key", folder);
    (void)snprintf(public_path, sizeof public_path, "%s/pub", folder);
    expect(MLSS_OK, mlss_key_save(e->key, private_path, public_path, NULL));

    BIO *file = BIO_new_file(private_path, "r");
    e->rsa = file != NULL ? PEM_read_bio_PrivateKey(file, NULL, NULL, NULL) : NULL;
    BIO_free(file);
    unlink(private_path);
    unlink(public_path);
    rmdir(folder);
    require(e->rsa != NULL, "read the key back");
}

static void make_document(experiment *e) {
    uint64_t state = 2015;
    for (size_t i = 0; i < LARGEST_B; i++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        e->document[i] = (uint8_t)(state >> 56);
    }
}

static unsigned modified_count(const paper_row *row) {
    return row->d < row->n ? row->d : row->n;
}

/* The i-th modified block, from 0. They are spread evenly. */
static unsigned modified_block(const paper_row *row, unsigned i) {
    return (2 * i + 1) * row->n / (2 * modified_count(row));
}

static void start_row(experiment *e, const paper_row *row) {
    e->row = row;
    memcpy(e->modified, e->document, row->b);
    for (unsigned i = 0; i < modified_count(row); i++) {
        e->modified[(size_t)modified_block(row, i) * (row->b / row->n)] ^= 1;
    }
}

/* ---- The timed steps -------------------------------------------------------------------- */

static void plain_sign(experiment *e) {
    size_t size = RSA_BYTES;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    require(context != NULL && EVP_DigestSignInit(context, NULL, e->sha256, NULL, e->rsa) == 1 &&
                EVP_DigestSign(context, e->plain_signature, &size, e->document, e->row->b) == 1,
            "make a plain signature");
    EVP_MD_CTX_free(context);
}

static void plain_verify(experiment *e) {
    const uint8_t *signature = e->plain_signature;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    require(context != NULL && EVP_DigestVerifyInit(context, NULL, e->sha256, NULL, e->rsa) == 1 &&
                EVP_DigestVerify(context, signature, RSA_BYTES, e->document, e->row->b) == 1,
            "verify the plain signature");
    EVP_MD_CTX_free(context);
}

static void sign(experiment *e, int form) {
    char split[32];
    (void)snprintf(split, sizeof split, "bytes:%u", e->row->b / e->row->n);
    mlss_sign_options options = {.size = sizeof options,
                                 .flags = form == LITERAL ? MLSS_SIGN_PLAIN_DIGEST : 0,
                                 .threads = e->threads,
                                 .d = e->row->d,
                                 .split = split,
                                 .cff = form == LITERAL ? "paper" : NULL};
    mlss_input *input = NULL;
    mlss_signature_free(e->signatures[form]);
    expect(MLSS_OK, mlss_input_buffer(e->document, e->row->b, &input));
    expect(MLSS_OK, mlss_sign(e->key, input, &options, &e->signatures[form]));
    mlss_input_free(input);
}

static mlss_report *verify(const experiment *e, int form, const uint8_t *data, mlss_status wanted) {
    const mlss_key *keys[] = {e->key};
    mlss_verify_options options = {.size = sizeof options, .threads = e->threads};
    mlss_signature *signature = NULL;
    mlss_input *input = NULL;
    mlss_report *report = NULL;
    size_t size = 0;
    const uint8_t *bytes = mlss_signature_bytes(e->signatures[form], &size);
    expect(MLSS_OK, mlss_signature_from_bytes(bytes, size, &signature));
    expect(MLSS_OK, mlss_input_buffer(data, e->row->b, &input));
    expect(wanted, mlss_verify(keys, 1, signature, input, &options, &report));
    mlss_input_free(input);
    mlss_signature_free(signature);
    return report;
}

static void verify_intact(experiment *e, int form) {
    mlss_report_free(verify(e, form, e->document, MLSS_OK));
}

static bool names_the_modified_blocks(const mlss_report *report, const paper_row *row) {
    unsigned named = 0;
    for (size_t i = 0; i < report->change_count; i++) {
        const mlss_change *change = mlss_report_change(report, i);
        for (uint64_t block = change->signed_first; block <= change->signed_last; block++) {
            if (change->kind != MLSS_KIND_MODIFIED || block != modified_block(row, named++) + 1) {
                return false;
            }
        }
    }
    return named == modified_count(row);
}

static void locate(experiment *e, int form) {
    mlss_report *report = verify(e, form, e->modified, MLSS_CHANGED);
    require(names_the_modified_blocks(report, e->row), "locate exactly the modified blocks");
    mlss_report_free(report);
}

/* ---- Timing ----------------------------------------------------------------------------- */

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec / 1e9;
}

/* The time since `*mark`, which moves to the present. */
static double lap(double *mark) {
    double before = *mark;
    *mark = now();
    return *mark - before;
}

static int compare_times(const void *a, const void *b) {
    double x = *(const double *)a;
    double y = *(const double *)b;
    return (x > y) - (x < y);
}

static double median(double *times, size_t count) {
    qsort(times, count, sizeof *times, compare_times);
    return (times[(count - 1) / 2] + times[count / 2]) / 2;
}

/* Each repeat takes every step in turn, so that a slow moment falls on all of them alike. */
static medians measure(experiment *e) {
    static void (*const plain_steps[PLAIN_STEPS])(experiment *) = {plain_sign, plain_verify};
    static void (*const steps[STEPS])(experiment *, int) = {sign, verify_intact, locate};
    double plain[PLAIN_STEPS][MOST_REPEATS];
    double mlss[FORMS][STEPS][MOST_REPEATS];
    double mark = now();
    double deadline = mark + SECONDS_A_ROW;
    size_t count = 0;
    for (; count < LEAST_REPEATS || (count < MOST_REPEATS && mark < deadline); count++) {
        for (int step = 0; step < PLAIN_STEPS; step++) {
            plain_steps[step](e);
            plain[step][count] = lap(&mark);
        }
        for (int form = 0; form < FORMS; form++) {
            for (int step = 0; step < STEPS; step++) {
                steps[step](e, form);
                mlss[form][step][count] = lap(&mark);
            }
        }
    }
    medians m;
    for (int step = 0; step < PLAIN_STEPS; step++) {
        m.plain[step] = median(plain[step], count);
    }
    for (int form = 0; form < FORMS; form++) {
        for (int step = 0; step < STEPS; step++) {
            m.mlss[form][step] = median(mlss[form][step], count);
        }
    }
    return m;
}

static double ratio(const medians *m, int form, int step) {
    return m->mlss[form][step] / m->plain[step == MLSS_S ? SIGN : VERIFY];
}

/* ---- Output ----------------------------------------------------------------------------- */

static void print_head(uint32_t threads) {
    printf("## The paper's Tables 1 to 8\n\n");
    printf("mlss %s, %s, RSA-2048 and SHA-256. ", mlss_version(), OpenSSL_version(OPENSSL_VERSION));
    if (threads > 0) {
        printf("Threads: at most %" PRIu32 ".\n", threads);
    } else {
        printf("Threads: the default.\n");
    }
    printf(
        "The ratios are MLSS-S over Sign, then MLSS-V.1 and MLSS-V.2 over Verify, from medians.\n"
        "Ours include the matrix's cost, and the paper's do not. Literal is `--cff paper\n"
        "--whole-digest plain`. MLSS-V.2 locates d modified blocks, or n if that is less.\n\n"
        "| Table | d | b | n | Sign, µs | Verify, µs | Paper: t / w | ratios "
        "| Literal: t / w | ratios | Default: t / w | ratios |\n"
        "|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|\n");
}

static void print_form(uint64_t t, uint64_t w, double s, double v1, double v2) {
    printf(" %" PRIu64 " / %" PRIu64 " | %.2f / %.2f / %.2f |", t, w, s, v1, v2);
}

static void print_row(const experiment *e, const medians *m) {
    const paper_row *row = e->row;
    printf("| %u | %u | %u KiB | %u | %.0f | %.0f |", row->table, row->d, row->b / 1024, row->n,
           m->plain[SIGN] * 1e6, m->plain[VERIFY] * 1e6);
    print_form(row->t, row->w, row->mlss_s / row->sign, row->mlss_v1 / row->verify,
               row->mlss_v2 / row->verify);
    for (int form = 0; form < FORMS; form++) {
        mlss_info *info = NULL;
        expect(MLSS_OK, mlss_inspect(e->signatures[form], &info));
        print_form(info->t, info->w, ratio(m, form, MLSS_S), ratio(m, form, MLSS_V1),
                   ratio(m, form, MLSS_V2));
        mlss_info_free(info);
    }
    printf("\n");
}

static void print_worst(const medians results[PAPER_ROWS]) {
    static const char *const names[STEPS] = {"MLSS-S over Sign", "MLSS-V.1 over Verify",
                                             "MLSS-V.2 over Verify"};
    printf("\n| 1 MiB rows, default form | Worst ratio | In table | Target | Result |\n"
           "|---|--:|--:|--:|---|\n");
    for (int step = 0; step < STEPS; step++) {
        double worst = 0;
        unsigned table = 0;
        for (size_t i = 0; i < PAPER_ROWS; i++) {
            if (paper_rows[i].b == LARGEST_B && ratio(&results[i], DEFAULT, step) > worst) {
                worst = ratio(&results[i], DEFAULT, step);
                table = paper_rows[i].table;
            }
        }
        printf("| %s | %.2f× | %u | ≤ %.1f× | %s |\n", names[step], worst, table, TARGET,
               worst <= TARGET ? "met" : "missed");
    }
}

static bool read_threads(const char *text, uint32_t *threads) {
    char *end = NULL;
    unsigned long count = strtoul(text, &end, 10);
    *threads = (uint32_t)count;
    return *end == '\0' && count > 0 && count <= UINT16_MAX;
}

int main(int argc, char **argv) {
    static experiment e;
    if (argc > 2 || (argc == 2 && !read_threads(argv[1], &e.threads))) {
        (void)fputs("usage: bench_paper [THREADS]\n", stderr);
        return 2;
    }
    e.sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
    require(e.sha256 != NULL, "fetch SHA-256");
    make_key(&e);
    make_document(&e);

    medians results[PAPER_ROWS];
    print_head(e.threads);
    for (size_t i = 0; i < PAPER_ROWS; i++) {
        start_row(&e, &paper_rows[i]);
        results[i] = measure(&e);
        print_row(&e, &results[i]);
    }
    print_worst(results);

    for (int form = 0; form < FORMS; form++) {
        mlss_signature_free(e.signatures[form]);
    }
    mlss_key_free(e.key);
    EVP_PKEY_free(e.rsa);
    EVP_MD_free(e.sha256);
    require(fflush(stdout) == 0, "write the table");
    return 0;
}
