#include "command.h"
#include "json.h"
#include "print.h"

#include <mlss/cff.h>

#include <string.h>

#define MOST_BLOCKS ((uint64_t)1 << 32)
#define CELLS_AT_ONCE 16384

static const option options[] = {
    {OPT_N, 'n', NULL, "N", REQUIRED, "the number of blocks"},
    {OPT_CHANGES, 0, "changes", "N|max", OPTIONAL,
     "the number of changed blocks that parity names"},
    {OPT_D, 'd', NULL, "D|all", OPTIONAL, "the number that the matrix locates"},
    {OPT_MAX_SIZE, 0, "max-size", "SIZE", OPTIONAL, "fill SIZE with d, or with --changes max"},
    {OPT_CFF, 0, "cff", "CONSTRUCTION", OPTIONAL, "choose this construction (default: best)"},
    {OPT_JSON, 0, "json", NULL, OPTIONAL, "print one JSON object"},
    {OPT_MATRIX, 0, "matrix", NULL, OPTIONAL, "print the matrix: t lines of n 0s and 1s"},
    OPTION_HELP,
    {0}};

typedef struct plan {
    const char *name; /* as --cff takes it */
    mlss_cff_shape shape;
    uint64_t changes, bytes, bytes_unaligned;
} plan;

static mlss_status make_plan(uint64_t n, mlss_sign_options o, const char *name, plan *p) {
    p->name = name;
    o.cff = o.d != 0 || o.changes != 0 || o.max_size != 0 ? name : NULL;
    o.flags = MLSS_SIGN_NO_ALIGN;
    mlss_status status = mlss_plan(n, &o, &p->shape, &p->changes, &p->bytes_unaligned);
    o.flags = 0;
    status = status == MLSS_OK ? mlss_plan(n, &o, &p->shape, &p->changes, &p->bytes) : status;
    /* MLSS_D_ALL is shown as it was asked for. */
    p->shape.d = o.d == MLSS_D_ALL ? o.d : p->shape.d;
    return status;
}

static void json_fields(const plan *p) {
    json_text("cff", p->name);
    json_text("construction", p->shape.construction);
    json_text("parameters", p->shape.parameters);
    json_count("n", p->shape.n);
    json_count("d", p->shape.d);
    json_count("changes", p->changes);
    json_count("t", p->shape.t);
    json_count("w", p->shape.w);
    json_count("signature_bytes", p->bytes);
    json_count("signature_bytes_no_align", p->bytes_unaligned);
}

static void as_json(uint64_t n, const mlss_sign_options *o, const plan *chosen) {
    json_open(NULL, '{');
    json_fields(chosen);
    json_open("alternatives", '[');
    const char *name = NULL;
    for (size_t i = 0; (name = mlss_cff_construction(i)) != NULL; i++) {
        plan p;
        if (strcmp(name, chosen->name) != 0 && make_plan(n, *o, name, &p) == MLSS_OK) {
            json_open(NULL, '{');
            json_fields(&p);
            json_close('}');
        }
    }
    json_close(']');
    json_close('}');
}

#define COLUMNS "%c %-9s %*s %*s %*s %*s  %s"

static void table_row(const plan *p, bool chosen, int width) {
    const mlss_cff_shape *s = &p->shape;
    bool chooses = strcmp(p->name, s->construction) != 0;
    say(stdout, COLUMNS, chosen ? '*' : ' ', p->name, width, grouped(s->t).text, width,
        grouped(s->w).text, width, grouped(p->bytes).text, width, grouped(p->bytes_unaligned).text,
        chooses ? s->construction : "");
    say_line(stdout, "%s%s", chooses && s->parameters[0] != '\0' ? " " : "", s->parameters);
}

static void as_text(uint64_t n, const mlss_sign_options *o, const plan *chosen) {
    say(stdout, "n = %s, d = %s", grouped(n).text, threshold(chosen->shape.d).text);
    if (o->changes != 0) {
        say(stdout, ", %s",
            chosen->changes >= n ? "any number of changes"
                                 : counted(chosen->changes, "change").text);
    }
    say_line(stdout, ": a signature of %s (%s, %s)", counted(chosen->bytes, "byte").text,
             chosen->shape.construction, counted(chosen->shape.t, "test").text);
    end_line(stdout);
    int width = n < 10000000 ? 12 : 18;
    say_line(stdout, COLUMNS, ' ', "--cff", width, "tests t", width, "ones w", width, "bytes",
             width, "--no-align", "matrix");
    const char *name = NULL;
    for (size_t i = 0; (name = mlss_cff_construction(i)) != NULL; i++) {
        plan p;
        if (make_plan(n, *o, name, &p) == MLSS_OK) {
            table_row(&p, strcmp(name, chosen->name) == 0, width);
        } else {
            say_line(stdout, "  %-9s %*s", name, width, "-");
        }
    }
    end_line(stdout);
    if (o->max_size == 0 && chosen->changes > 0 && chosen->changes < n) {
        say_line(stdout,
                 "Beside parity, best may take more tests for fewer ones, which is quicker.");
    }
    say_line(stdout, "Sizes are for an Ed25519 key. Where there is a -, --cff NAME says why.");
}

static bool print_row(const mlss_cff *cff, uint64_t row, uint64_t n) {
    uint8_t cells[CELLS_AT_ONCE];
    for (uint64_t first = 0; first < n && !ferror(stdout); first += CELLS_AT_ONCE) {
        size_t count = n - first < CELLS_AT_ONCE ? (size_t)(n - first) : CELLS_AT_ONCE;
        if (!succeeded(mlss_cff_row(cff, row, first, count, cells))) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            cells[i] = cells[i] != 0 ? '1' : '0';
        }
        (void)fwrite(cells, 1, count, stdout);
    }
    end_line(stdout);
    return !ferror(stdout);
}

static bool print_matrix(uint64_t n, uint64_t d, const char *name) {
    mlss_cff_shape shape;
    mlss_cff *cff = NULL;
    bool good =
        succeeded(mlss_cff_plan(n, d, name, &shape)) && succeeded(mlss_cff_new(n, d, name, &cff));
    for (uint64_t row = 0; good && row < shape.t; row++) {
        good = print_row(cff, row, n);
    }
    mlss_cff_free(cff);
    return good;
}

static exit_code run(const args *a) {
    uint64_t n = 0;
    mlss_sign_options o = {.size = sizeof o};
    if (!arg_number(a, OPT_N, 0, MOST_BLOCKS, &n) || !arg_strength(a, &o) ||
        !args_not_both(a, OPT_JSON, OPT_MATRIX)) {
        return EXIT_TROUBLE;
    }
    bool by_default = o.d == 0 && o.changes == 0 && o.max_size == 0;
    if ((by_default && arg_given(a, OPT_CFF)) ||
        (arg_given(a, OPT_MATRIX) && (o.d == 0 || o.changes != 0))) {
        usage_error(a, arg_given(a, OPT_MATRIX) ? "--matrix needs -d, without --changes"
                                                : "--cff needs -d or --changes");
        return EXIT_TROUBLE;
    }
    const char *name = arg_given(a, OPT_CFF) ? arg_text(a, OPT_CFF) : "best";
    plan chosen;
    if (!succeeded(make_plan(n, o, name, &chosen))) {
        return EXIT_TROUBLE;
    }
    if (arg_given(a, OPT_MATRIX)) {
        return print_matrix(n, chosen.shape.d, name) ? EXIT_DONE : EXIT_TROUBLE;
    }
    o.changes = by_default ? chosen.changes : o.changes;
    o.d = o.changes != 0 && o.max_size == 0 && chosen.changes < n ? chosen.shape.d : o.d;
    (arg_given(a, OPT_JSON) ? as_json : as_text)(n, &o, &chosen);
    return EXIT_DONE;
}

const command plan_command = {
    .name = "plan",
    .summary = "show what locating changes among n blocks costs",
    .usage = "-n N [OPTION...]",
    .about = "Shows the size of the signature that sign would make of N blocks, with each\n"
             "construction of the matrix side by side. N may be up to 4294967296.\n",
    .examples = "  mlss plan -n 1000000 --changes 5000\n"
                "  mlss plan -n 1000000 -d 10\n"
                "  mlss plan -n 12 -d 2 --matrix\n",
    .options = options,
    .run = run};
