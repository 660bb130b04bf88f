#include "files.h"
#include "print.h"
#include "progress.h"

#include <stdlib.h>

static const option options[] = {
    {OPT_BLOCKS, 0, "blocks", "LIST", OPTIONAL, "hide these blocks, as in 3,7-9"},
    {OPT_SELECT, 0, "select", "PATTERN", REPEATABLE, "hide blocks whose label matches"},
    {OPT_OUTPUT, 'o', "output", "OUTPUT", REQUIRED, "write OUTPUT and OUTPUT.mlss"},
    {OPT_SIGNATURE, 's', "signature", "SIG", OPTIONAL, "read SIG, not INPUT.mlss"},
    OPTION_THREADS,
    OPTION_QUIET,
    OPTION_HELP,
    {0}};

static bool read_settings(const args *a, mlss_redact_options *o) {
    *o = (mlss_redact_options){.size = sizeof *o,
                               .progress = progress_step,
                               .blocks = arg_text(a, OPT_BLOCKS),
                               .select = arg_list(a, OPT_SELECT)};
    if (o->blocks == NULL && o->select == NULL) {
        return misuse(a, "redact needs to know what to hide: --blocks LIST or --select PATTERN");
    }
    if (names_descriptor(arg_text(a, OPT_OUTPUT))) {
        return misuse(a,
                      "redact writes OUTPUT and OUTPUT.mlss, so -o takes the name of a new file");
    }
    return arg_names_file(a, OPT_OUTPUT) && arg_threads(a, &o->threads);
}

static void tell(const char *const outputs[2], const mlss_signature *signature, uint64_t hidden) {
    mlss_info *info = NULL;
    const char *unit = mlss_inspect(signature, &info) == MLSS_OK ? info->unit : "block";
    say_line(stdout, "%s: %s hidden; its signature is %s", outputs[0], counted(hidden, unit).text,
             outputs[1]);
    say_line(stdout, "Pass on only these two. The original signature lets anyone test guesses.");
    mlss_info_free(info);
}

static exit_code redact(const args *a, const mlss_redact_options *o, const char *signature_path,
                        const char *const outputs[2]) {
    mlss_input *input = NULL;
    if (!input_open(a, 0, &input)) {
        return EXIT_TROUBLE;
    }
    mlss_signature *signature = NULL;
    uint64_t hidden = 0;
    mlss_status status = signature_read(signature_path, &signature);
    if (status == MLSS_OK) {
        progress_begin(arg_given(a, OPT_QUIET));
        status = mlss_redact(signature, input, o, outputs[0], outputs[1], &hidden);
        progress_end();
    }
    if (succeeded(status) && !arg_given(a, OPT_QUIET)) {
        tell(outputs, signature, hidden);
    }
    mlss_signature_free(signature);
    mlss_input_free(input);
    return exit_for(status);
}

static exit_code run(const args *a) {
    mlss_redact_options o;
    if (!read_settings(a, &o)) {
        return EXIT_TROUBLE;
    }
    char *old_signature = signature_path(a, 0, OPT_SIGNATURE);
    char *new_signature = with_suffix(arg_text(a, OPT_OUTPUT), ".mlss");
    const char *outputs[] = {arg_text(a, OPT_OUTPUT), new_signature};
    exit_code code = EXIT_TROUBLE;
    if (old_signature != NULL && new_signature != NULL &&
        outputs_are_safe(a, old_signature, outputs, 2)) {
        code = redact(a, &o, old_signature, outputs);
    }
    free(new_signature);
    free(old_signature);
    return code;
}

const command redact_command = {
    .name = "redact",
    .summary = "hide parts of a signed document, and keep the rest verifiable",
    .usage = "(--blocks LIST | --select PATTERN) -o OUTPUT INPUT",
    .about = "Writes a copy of INPUT with blocks blanked, and a signature for that copy.\n"
             "It needs no key, but INPUT must have been signed with --redactable.\n"
             "It replaces no file. In a pattern, * stands for any text.\n",
    .examples = "  mlss redact --blocks 3,7-9 -o public.txt minutes.txt\n"
                "  mlss redact --select '*column salary' -o public.csv staff.csv\n"
                "  mlss verify -p me.pub --accept redacted public.csv\n",
    .options = options,
    .operand = "a signed document",
    .run = run};
