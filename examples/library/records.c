/* Signs a program's own records, changes one, and finds it. */
#include <mlss/mlss.h>

#include <inttypes.h>
#include <stdio.h>

#define COUNT 4

static mlss_status sign(const mlss_key *key, const mlss_block *records,
                        mlss_signature **signature) {
    mlss_sign_options options = {.size = sizeof options, .d = 2, .comment = "balances"};
    mlss_input *input = NULL;
    mlss_status status = mlss_input_blocks(records, COUNT, &input);
    if (status == MLSS_OK) {
        status = mlss_sign(key, input, &options, signature);
    }
    mlss_input_free(input);
    return status;
}

static mlss_status verify(const mlss_key *key, const mlss_block *records,
                          const mlss_signature *signature) {
    mlss_input *input = NULL;
    mlss_report *report = NULL;
    mlss_status status = mlss_input_blocks(records, COUNT, &input);
    if (status != MLSS_OK) {
        return status;
    }
    status = mlss_verify(&key, 1, signature, input, NULL, &report);
    if (status == MLSS_CHANGED) {
        for (size_t i = 0; i < report->change_count; i++) {
            const mlss_change *change = mlss_report_change(report, i);
            printf("%s: %s\n", change->label, mlss_kind_name(change->kind));
        }
        printf("%" PRIu64 " of %" PRIu64 " records are as signed\n", report->proven,
               report->info->n);
    }
    mlss_report_free(report);
    mlss_input_free(input);
    return status;
}

int main(void) {
    mlss_block records[COUNT] = {{"ann,120", 7}, {"bob,75", 6}, {"cy,310", 6}, {"di,48", 5}};
    mlss_key *key = NULL;
    mlss_signature *signature = NULL;

    mlss_status status = mlss_key_generate("ed25519", &key);
    if (status == MLSS_OK) {
        status = sign(key, records, &signature);
    }
    if (status == MLSS_OK) {
        records[2] = (mlss_block){"cy,9310", 7};
        status = verify(key, records, signature);
    }
    if (status != MLSS_CHANGED) {
        (void)fprintf(stderr, "%s\n", mlss_last_error());
    }

    mlss_signature_free(signature);
    mlss_key_free(key);
    return status == MLSS_CHANGED ? 0 : 1;
}
