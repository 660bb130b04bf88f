#include "files.h"
#include "json.h"
#include "keys.h"
#include "print.h"
#include "progress.h"
#include "verdict.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define GAPS_SHOWN 20

static const option options[] = {
    OPTION_PUBLIC_KEY,
    OPTION_ALLOWED_SIGNERS,
    OPTION_REVOKED,
    {OPT_OUTPUT, 'o', "output", "OUTPUT", REQUIRED, "the new file or folder to write"},
    {OPT_SIGNATURE, 's', "signature", "SIG", OPTIONAL, "read SIG, not INPUT.mlss"},
    {OPT_FROM, 0, "from", "COPY", REPEATABLE, "another copy, damaged or not"},
    {OPT_RECOVERY, 0, "recovery", "FILE", OPTIONAL, "read FILE, not INPUT.mlss-recovery"},
    {OPT_PARTIAL, 0, "partial", NULL, OPTIONAL, "write OUTPUT even if some of it is missing"},
    {OPT_JSON, 0, "json", NULL, OPTIONAL, "print one JSON object, with all that is missing"},
    OPTION_THREADS,
    OPTION_QUIET,
    OPTION_HELP,
    {0}};

typedef struct gap {
    char *path;
    uint64_t first, last;
} gap;

typedef struct job {
    const args *args;
    const char *input, *output;
    char *signature_path, *recovery_path;
    keyring keys;
    mlss_signature *signature;
    mlss_input **sources;
    size_t source_count;
    mlss_repair_options options;
    mlss_repair_result result;
    gap *gaps;
    size_t gap_count, gap_room;
    bool out_of_memory;
} job;

static void pass_on_warning(void *arg, const char *warning) {
    const job *j = arg;
    progress_end();
    say_line(stderr, "mlss: note: %s", warning);
    progress_begin(arg_given(j->args, OPT_QUIET));
}

static void keep_gap(void *arg, const char *path, const char *unit, uint64_t first, uint64_t last) {
    (void)unit;
    job *j = arg;
    if (j->gap_count == j->gap_room) {
        gap *more = reallocarray(j->gaps, 2 * j->gap_room + 1, sizeof *more);
        j->out_of_memory |= more == NULL;
        if (more == NULL) {
            return;
        }
        j->gaps = more;
        j->gap_room = 2 * j->gap_room + 1;
    }
    char *own = path != NULL ? strdup(path) : NULL;
    j->out_of_memory |= path != NULL && own == NULL;
    j->gaps[j->gap_count++] = (gap){own, first, last};
}

/* ---- What it says ---- */

static void tell_json(const job *j, const char *verdict, bool written, const char *detail) {
    json_open(NULL, '{');
    json_text("verdict", verdict);
    json_text("input", j->input);
    json_text("output", written ? j->output : NULL);
    json_bool("proven", written && (j->result.proven || !j->result.written));
    json_text("unit", j->result.unit);
    json_count("total", j->result.total);
    json_count("missing", j->result.missing);
    json_open("gaps", '[');
    for (const gap *g = j->gaps; g != NULL && g < j->gaps + j->gap_count; g++) {
        json_open(NULL, '{');
        json_text("path", g->path);
        json_count("first", g->first);
        json_count("last", g->last);
        json_close('}');
    }
    json_close(']');
    json_count("recovery_short", j->result.recovery_short);
    json_text("detail", detail);
    json_close('}');
}

static void headline(const job *j, colour c, const char *word) {
    say(stdout, "%s: ", j->input);
    paint(c);
    say(stdout, "%s", word);
    paint(PLAIN);
}

static void tell_gaps(const job *j) {
    for (size_t k = 0; k < j->gap_count && k < GAPS_SHOWN; k++) {
        const gap *g = &j->gaps[k];
        say(stdout, "  missing  %s%s%s %s", g->path != NULL ? g->path : "",
            g->path != NULL ? ", " : "", plural(j->result.unit, g->last - g->first + 1).text,
            grouped(g->first).text);
        say_line(stdout, "%s%s", g->last > g->first ? " to " : "",
                 g->last > g->first ? grouped(g->last).text : "");
    }
    if (j->gap_count > GAPS_SHOWN) {
        say_line(stdout, "  and %s more; --json lists them all",
                 grouped(j->gap_count - GAPS_SHOWN).text);
    }
}

static void tell_shortfall(const job *j) {
    const mlss_repair_result *r = &j->result;
    headline(j, RED, "NOT REPAIRED");
    if (r->total == 0) {
        say_line(stdout, ", no copy or mix of two copies is the signed data");
    } else {
        say_line(stdout, ", %s of %s could not be restored", grouped(r->missing).text,
                 counted(r->total, r->unit).text);
    }
    tell_gaps(j);
    say(stdout, "  It takes a copy that has what is missing (--from COPY)");
    if (r->recovery_short > 0) {
        say(stdout, ", or about %s more of recovery data", counted(r->recovery_short, "byte").text);
    }
    say_line(stdout, ".");
    if (r->written) {
        say_line(stdout, "  Wrote the rest to %s. %s", j->output,
                 r->proven ? "Signed digests prove it."
                           : "It is unproven: only checksums vouch for it.");
    } else {
        bool could = !arg_given(j->args, OPT_PARTIAL) && r->missing < r->total;
        say_line(stdout, "  Nothing was written%s.", could ? "; --partial writes the rest" : "");
    }
}

static exit_code announce(const job *j, mlss_status status) {
    bool json = arg_given(j->args, OPT_JSON), text = !json && !arg_given(j->args, OPT_QUIET);
    if (status != MLSS_OK && status != MLSS_CHANGED && status != MLSS_UNAUTHENTIC) {
        (void)succeeded(status);
        return EXIT_TROUBLE;
    }
    if (json) {
        tell_json(j,
                  status == MLSS_OK        ? "repaired"
                  : status == MLSS_CHANGED ? "incomplete"
                                           : "unauthentic",
                  status == MLSS_OK || j->result.written,
                  status == MLSS_UNAUTHENTIC ? mlss_last_error() : NULL);
    } else if (text && status == MLSS_UNAUTHENTIC) {
        verdict_as_text(j->input, &(mlss_report){.detail = mlss_last_error()}, false);
    } else if (text && status == MLSS_CHANGED) {
        tell_shortfall(j);
    } else if (text) {
        headline(j, GREEN, "repaired");
        say_line(stdout, ", %s is intact", j->output);
    }
    return status == MLSS_CHANGED ? EXIT_CHANGED : exit_for(status);
}

/* ---- What it reads ---- */

static bool is_there(const char *path) {
    return is_standard_stream(path) || access(path, F_OK) == 0 || errno != ENOENT;
}

/* Where sign puts it: beside the input, or else beside the signature. */
static const char *find_recovery(job *j) {
    if (arg_given(j->args, OPT_RECOVERY)) {
        const char *given = arg_text(j->args, OPT_RECOVERY);
        return is_standard_stream(given) ? "/dev/stdin" : given;
    }
    j->recovery_path = recovery_beside(j->input);
    if (j->recovery_path == NULL || !is_there(j->recovery_path)) {
        free(j->recovery_path);
        j->recovery_path = with_suffix(j->signature_path, RECOVERY_SUFFIX);
    }
    return j->recovery_path != NULL && access(j->recovery_path, F_OK) == 0 ? j->recovery_path
                                                                           : NULL;
}

static bool open_sources(job *j) {
    const word_list *copies = &j->args->values[OPT_FROM];
    size_t piped = is_standard_stream(j->input) + is_standard_stream(j->signature_path);
    j->sources = calloc(copies->count + 1, sizeof(mlss_input *));
    bool good = j->sources != NULL || refuse("out of memory");
    if (good && (is_there(j->input) || (copies->count == 0 && j->options.recovery_path == NULL))) {
        good = path_open(j->input, &j->sources[j->source_count++]);
    }
    for (size_t i = 0; good && i < copies->count; i++) {
        piped += is_standard_stream(copies->words[i]);
        good = path_open(copies->words[i], &j->sources[j->source_count++]);
    }
    piped +=
        arg_given(j->args, OPT_RECOVERY) && is_standard_stream(arg_text(j->args, OPT_RECOVERY));
    return good && (piped <= 1 || refuse("only one file can come from standard input"));
}

static bool prepare(job *j) {
    const args *a = j->args;
    j->options = (mlss_repair_options){.size = sizeof j->options,
                                       .flags = arg_given(a, OPT_PARTIAL) ? MLSS_REPAIR_PARTIAL : 0,
                                       .progress = progress_step,
                                       .progress_arg = j,
                                       .warn = arg_given(a, OPT_QUIET) ? NULL : pass_on_warning,
                                       .missing = keep_gap};
    if (!keys_are_named(a) || !arg_names_file(a, OPT_OUTPUT) ||
        !args_not_both(a, OPT_QUIET, OPT_JSON) || !arg_threads(a, &j->options.threads)) {
        return false;
    }
    if (names_descriptor(j->output)) {
        return misuse(a, "repair checks OUTPUT before it appears, so -o takes a new name");
    }
    j->signature_path = signature_path(a, 0, OPT_SIGNATURE);
    if (j->signature_path == NULL) {
        return false;
    }
    j->options.recovery_path = find_recovery(j);
    return outputs_are_safe(a, j->signature_path, &j->output, 1) && open_sources(j) &&
           keys_load(a, &j->keys);
}

static exit_code repair(job *j) {
    mlss_status status = signature_read(j->signature_path, &j->signature);
    if (status == MLSS_OK) {
        progress_begin(arg_given(j->args, OPT_QUIET));
        status = mlss_repair((const mlss_key *const *)j->keys.keys, j->keys.count, j->signature,
                             j->sources, j->source_count, &j->options, j->output, &j->result);
        progress_end();
    }
    if (j->out_of_memory) {
        complain("out of memory");
        return EXIT_TROUBLE;
    }
    return announce(j, status);
}

static exit_code run(const args *a) {
    job j = {.args = a,
             .input = input_name(a, 0),
             .output = arg_text(a, OPT_OUTPUT),
             .result.size = sizeof j.result};
    exit_code code = prepare(&j) ? repair(&j) : EXIT_TROUBLE;
    if (code == EXIT_TROUBLE && arg_given(a, OPT_JSON)) {
        failure_as_json(j.input, last_complaint());
    }
    for (size_t i = 0; i < j.source_count; i++) {
        mlss_input_free(j.sources[i]);
    }
    for (size_t i = 0; i < j.gap_count; i++) {
        free(j.gaps[i].path);
    }
    free(j.gaps);
    free(j.sources);
    free(j.signature_path);
    free(j.recovery_path);
    mlss_signature_free(j.signature);
    keys_free(&j.keys);
    return code;
}

const command repair_command = {
    .name = "repair",
    .summary = "bring the signed data back, from other copies or recovery data",
    .usage = "-p PUB [--from COPY]... [OPTION...] -o OUTPUT INPUT",
    .about = "Rebuilds the signed file or folder as OUTPUT, from what is right in INPUT and in\n"
             "each COPY, and from the recovery data of mlss sign --recovery. It only reads\n"
             "these, and need not trust them. INPUT may be gone altogether.\n"
             "\n"
             "Exit: 0 OUTPUT is intact, 1 something is still missing, 2 could not try,\n"
             "3 the signature is not authentic.\n",
    .examples = "  mlss repair -p me.pub -o good.csv ledger.csv\n"
                "  mlss repair -p me.pub --from /mnt/old/data --from usb/data -o good data/\n",
    .options = options,
    .operand = "the file or folder to repair",
    .run = run};
