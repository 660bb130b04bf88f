#include "harness.h"

#include <stdio.h>
#include <stdlib.h>

void broken(const char *file, int line, const char *condition) {
    (void)fprintf(stderr, "%s:%d: broken: %s\nlast error: %s\n", file, line, condition,
                  mlss_last_error());
    abort();
}

span next_part(cursor *c) {
    size_t mark_size = sizeof PART_MARK - 1;
    const uint8_t *mark =
        c->rest.size > 0 ? memmem(c->rest.data, c->rest.size, PART_MARK, mark_size) : NULL;
    span part = cursor_take(c, mark != NULL ? (size_t)(mark - c->rest.data) : c->rest.size);
    (void)cursor_take(c, mark != NULL ? mark_size : 0);
    return part;
}

void touch(span s) {
    buf copy = {0};
    buf_span(&copy, s);
    buf_free(&copy);
}

static int sign_trivially(void *arg, const uint8_t *message, size_t size, uint8_t *sigma,
                          size_t *sigma_size) {
    (void)arg;
    touch(span_of(message, size));
    sigma[0] = TRIVIAL_SIGMA[0];
    *sigma_size = 1;
    return 1;
}

static int verify_trivially(void *arg, const uint8_t *message, size_t size, const uint8_t *sigma,
                            size_t sigma_size) {
    (void)arg;
    touch(span_of(message, size));
    return span_equal(span_of(sigma, sigma_size), span_text(TRIVIAL_SIGMA));
}

const mlss_key *trivial_key(void) {
    static const mlss_scheme scheme = {.size = sizeof scheme,
                                       .algorithm = "trivial",
                                       .public_key = "trivial",
                                       .public_key_size = 7,
                                       .max_signature_size = 1,
                                       .sign = sign_trivially,
                                       .verify = verify_trivially};
    static mlss_key *key;
    if (key == NULL) {
        REQUIRE_OK(mlss_key_from_scheme(&scheme, &key));
    }
    return key;
}

bool is_fair_refusal(mlss_status status) {
    return (status == MLSS_E_FORMAT || status == MLSS_E_LIMIT || status == MLSS_E_UNSUPPORTED ||
            status == MLSS_E_USAGE) &&
           *mlss_last_error() != 0;
}

mlss_signature *checked_sign(mlss_input *input, const mlss_sign_options *options) {
    mlss_signature *signature = NULL;
    mlss_status status = mlss_sign(trivial_key(), input, options, &signature);
    REQUIRE(status == MLSS_OK || is_fair_refusal(status));
    return signature;
}

static void touch_text(const char *text) {
    touch(span_text(text != NULL ? text : ""));
}

static void check_info(const mlss_info *info) {
    const char *texts[] = {info->construction, info->hash,      info->split,
                           info->unit,         info->algorithm, info->fingerprint};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        touch(span_text(texts[i]));
    }
    touch_text(info->comment);
    REQUIRE(info->d >= 1 && info->length >= -1);
    REQUIRE(info->editable <= info->n && info->redacted <= info->n);
}

static bool is_range(uint64_t first, uint64_t last, uint64_t count) {
    return first <= last && last <= count && (first == 0) == (last == 0);
}

static void check_change(const mlss_report *r, const mlss_change *c) {
    REQUIRE(mlss_kind_name(c->kind) != NULL);
    REQUIRE(is_range(c->signed_first, c->signed_last, r->info->n));
    REQUIRE(is_range(c->current_first, c->current_last, r->current_blocks));
    REQUIRE(c->offset == -1 ? c->length == -1 : c->offset >= 0 && c->length >= 0);
    REQUIRE(r->current_length < 0 || c->offset + c->length <= r->current_length);
    REQUIRE(c->label[c->label_size] == 0);
    touch(span_of(c->label, c->label_size));
    touch(span_of(c->text, c->text_size));
}

static void check_report(const mlss_report *r, mlss_status status) {
    REQUIRE((status == MLSS_OK) == (r->verdict == MLSS_VERDICT_INTACT));
    REQUIRE((status == MLSS_UNAUTHENTIC) == (r->verdict == MLSS_VERDICT_UNAUTHENTIC));
    REQUIRE((status == MLSS_UNAUTHENTIC) == (r->info == NULL));
    REQUIRE(status == MLSS_CHANGED || r->change_count == 0);
    touch_text(r->detail);
    touch_text(r->advice);
    if (r->info == NULL) {
        return;
    }
    check_info(r->info);
    REQUIRE(r->proven <= r->info->n && r->proven <= r->current_blocks);
    for (size_t i = 0; i < r->change_count; i++) {
        check_change(r, mlss_report_change(r, i));
    }
}

mlss_status checked_verify(const mlss_signature *signature, mlss_input *input,
                           mlss_verify_options options, mlss_report **report) {
    const mlss_key *key = trivial_key();
    mlss_report *r = NULL;
    options.size = sizeof options;
    options.threads = 1;
    mlss_status status = mlss_verify(&key, 1, signature, input, &options, &r);
    /* A salvaged file may have the signed length, and that may be more than a file can hold. */
    bool unwritable = status == MLSS_E_IO && options.salvage_path != NULL;
    REQUIRE((is_fair_refusal(status) || unwritable) == (r == NULL));
    if (r != NULL) {
        check_report(r, status);
    }
    if (report != NULL) {
        *report = r;
    } else {
        mlss_report_free(r);
    }
    return status;
}

uint64_t checked_inspect(const mlss_signature *signature) {
    mlss_info *info = NULL;
    mlss_status status = mlss_inspect(signature, &info);
    if (status != MLSS_OK) {
        REQUIRE(info == NULL && (status == MLSS_UNAUTHENTIC || is_fair_refusal(status)));
        return 0;
    }
    check_info(info);
    uint64_t n = info->n;
    mlss_info_free(info);
    return n;
}
