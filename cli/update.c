#include "update.h"

#include "files.h"
#include "print.h"
#include "progress.h"
#include "verdict.h"

#include <sys/stat.h>

exit_code update_read(const char *path, mlss_signature **previous) {
    struct stat st;
    if (is_standard_output(path) || stat(path, &st) != 0 || !S_ISREG(st.st_mode)) {
        complain("%s is no signature to update; the first one is made without --update", path);
        return EXIT_TROUBLE;
    }
    mlss_status status = mlss_signature_load(path, previous);
    (void)succeeded(status);
    return exit_for(status);
}

static bool can_be_read_again(const char *name) {
    struct stat st;
    return !is_standard_stream(name) && stat(name, &st) == 0 && !S_ISFIFO(st.st_mode) &&
           !S_ISCHR(st.st_mode) && !S_ISSOCK(st.st_mode);
}

/* This second reading only explains: whatever it finds, nothing is signed. */
static bool shows_changes(const args *a, size_t index, const mlss_key *key,
                          const mlss_sign_options *o) {
    mlss_input *input = NULL;
    mlss_report *report = NULL;
    mlss_verify_options options = {sizeof options, .threads = o->threads,
                                   .progress = progress_step};
    bool changed = false;
    if (can_be_read_again(input_name(a, index)) && input_open(a, index, &input)) {
        progress_begin(arg_given(a, OPT_QUIET));
        changed = mlss_verify(&key, 1, o->previous, input, &options, &report) == MLSS_CHANGED &&
                  report->verdict != MLSS_VERDICT_APPENDED;
        progress_end();
    }
    if (changed) {
        verdict_as_text(input_name(a, index), report, true);
        (void)flush_output();
    }
    mlss_report_free(report);
    mlss_input_free(input);
    return changed;
}

exit_code update_refused(const args *a, size_t index, const mlss_key *key,
                         const mlss_sign_options *o, mlss_status status) {
    const char *name = input_name(a, index);
    if (status == MLSS_UNAUTHENTIC) {
        complain("%s: not signed, as the old signature is not authentic: %s", name,
                 mlss_last_error());
        return EXIT_UNAUTHENTIC;
    }
    if (status != MLSS_CHANGED) {
        input_failed(a, index);
    }
    bool may_differ = status == MLSS_CHANGED || status == MLSS_E_FORMAT;
    if (!(may_differ && shows_changes(a, index, key, o)) && status != MLSS_CHANGED) {
        return EXIT_TROUBLE;
    }
    complain("%s: not signed, as it is neither intact nor appended; the old signature is kept",
             name);
    return EXIT_CHANGED;
}
