/* Verifies a file or folder, and lists what changed.
 *
 *     cc check_file.c $(pkg-config --cflags --libs mlss) -o check_file
 *     ./check_file me.pub ledger.csv ledger.csv.mlss
 */
#include <mlss/mlss.h>

#include <stdio.h>

/* A label holds the data's own bytes, which must not reach a terminal as they are. */
static void print_label(const mlss_change *change) {
    for (size_t i = 0; i < change->label_size; i++) {
        unsigned char byte = (unsigned char)change->label[i];
        printf(byte >= ' ' && byte <= '~' ? "%c" : "\\x%02x", byte);
    }
}

static void print_report(const mlss_report *report) {
    printf("%s\n", mlss_verdict_name(report->verdict));
    for (size_t i = 0; i < report->change_count; i++) {
        const mlss_change *change = mlss_report_change(report, i);
        print_label(change);
        printf(": %s\n", mlss_kind_name(change->kind));
    }
}

int main(int argc, char **argv) {
    if (argc != 4) {
        (void)fputs("usage: check_file PUBLIC-KEY INPUT SIGNATURE\n", stderr);
        return 2;
    }
    mlss_key *key = NULL;
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    mlss_report *report = NULL;

    mlss_status status = mlss_key_load_public(argv[1], &key);
    if (status == MLSS_OK) {
        status = mlss_input_path(argv[2], &input);
    }
    if (status == MLSS_OK) {
        status = mlss_signature_load(argv[3], &signature);
    }
    if (status == MLSS_OK) {
        const mlss_key *keys[] = {key};
        status = mlss_verify(keys, 1, signature, input, NULL, &report);
    }
    if (report != NULL) {
        print_report(report);
    } else {
        (void)fprintf(stderr, "%s\n", mlss_last_error());
    }

    mlss_report_free(report);
    mlss_signature_free(signature);
    mlss_input_free(input);
    mlss_key_free(key);
    return status == MLSS_OK ? 0 : 1;
}
