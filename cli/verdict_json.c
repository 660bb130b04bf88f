#include "json.h"
#include "verdict.h"

#include <string.h>

static void range(const char *key, uint64_t first, uint64_t last) {
    if (first == 0) {
        json_null(key);
        return;
    }
    json_open(key, '[');
    json_count(NULL, first);
    json_count(NULL, last);
    json_close(']');
}

/* Keys that only some changes have. */
static void particulars(const mlss_change *change, bool of_files) {
    if (change->scope != MLSS_SCOPE_BLOCKS) {
        json_text("scope", change->scope == MLSS_SCOPE_GROUP ? "group" : "column");
    }
    if (change->note != NULL) {
        json_text("note", change->note);
    } else if (of_files) {
        json_bytes("note", change->text, change->text_size);
    }
    if (change->signed_label != NULL) {
        json_text("signed_label", change->signed_label);
    }
    if (change->kind == MLSS_KIND_FILLED) {
        json_bytes("value", change->value, change->value_size);
    }
    if (change->columns_size > 0) {
        json_open("columns", '[');
        for (size_t at = 0; at < change->columns_size; at += strlen(change->columns + at) + 1) {
            json_text(NULL, change->columns + at);
        }
        json_close(']');
    }
}

static void changes(const mlss_report *report) {
    json_open("changes", '[');
    for (size_t i = 0; i < report->change_count; i++) {
        const mlss_change *change = mlss_report_change(report, i);
        json_open(NULL, '{');
        json_text("kind", mlss_kind_name(change->kind));
        range("signed", change->signed_first, change->signed_last);
        range("current", change->current_first, change->current_last);
        json_size("offset", change->offset);
        json_size("length", change->length);
        json_bytes("label", change->label, change->label_size);
        particulars(change, report->files != NULL);
        json_close('}');
    }
    json_close(']');
}

static void blocks(const mlss_report *report) {
    json_open("blocks", '{');
    json_count("signed", report->info != NULL ? report->info->n : 0);
    json_count("proven", report->proven);
    json_count("current", report->current_blocks);
    json_close('}');
    json_count("moved", report->moved);
    json_count("unproven", report->unproven);
    json_count("proven_columns", report->proven_columns);
}

static void files(const mlss_files *counts) {
    static const struct {
        uint32_t bit;
        const char *name;
    } differences[] = {{MLSS_FILES_ADDED, "added-files"},
                       {MLSS_FILES_MODES, "modes"},
                       {MLSS_FILES_OTHER, "other"}};
    if (counts == NULL) {
        json_null("files");
        return;
    }
    json_open("files", '{');
    json_count("signed", counts->signed_count);
    json_count("current", counts->current);
    json_count("proven", counts->proven);
    json_count("moved", counts->moved);
    json_count("unproven", counts->unproven);
    json_open("differences", '[');
    for (size_t i = 0; i < sizeof differences / sizeof differences[0]; i++) {
        if ((counts->differences & differences[i].bit) != 0) {
            json_text(NULL, differences[i].name);
        }
    }
    json_close(']');
    json_close('}');
}

/* Every object has the same keys, but a signature that is not authentic says nothing. */
static void signed_facts(const mlss_info *info) {
    static const char *const keys[] = {"key", "time", "comment", "split", "d"};
    if (info == NULL) {
        for (size_t i = 0; i < sizeof keys / sizeof keys[0]; i++) {
            json_null(keys[i]);
        }
        return;
    }
    json_text("key", info->fingerprint);
    json_integer("time", info->time);
    json_text("comment", info->comment);
    json_text("split", info->split);
    json_count("d", info->d);
}

void verdict_as_json(const char *input, const mlss_report *report) {
    static const char *const located[] = {[MLSS_LOCATED_NONE] = "none",
                                          [MLSS_LOCATED_EXACT] = "exact",
                                          [MLSS_LOCATED_PARTIAL] = "partial"};
    json_open(NULL, '{');
    json_text("verdict", mlss_verdict_name(report->verdict));
    json_text("input", input);
    json_text("located", located[report->located]);
    blocks(report);
    files(report->files);
    changes(report);
    json_bool("threshold_passed", report->threshold_passed != 0);
    json_text("detail", report->detail);
    json_text("advice", report->advice);
    json_text("signer", report->signer);
    signed_facts(report->info);
    json_close('}');
}

void failure_as_json(const char *input, const char *message) {
    json_open(NULL, '{');
    json_text("input", input);
    json_text("error", message);
    json_close('}');
}
