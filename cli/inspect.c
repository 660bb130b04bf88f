#include "files.h"
#include "json.h"
#include "print.h"

#include <string.h>

static const option options[] = {
    {OPT_JSON, 0, "json", NULL, OPTIONAL, "print one JSON object"}, OPTION_HELP, {0}};

static const struct {
    uint32_t bit;
    const char *name;
} flags[] = {{MLSS_SIGN_NO_ALIGN, "no-align"},     {MLSS_SIGN_PLAIN_DIGEST, "plain-digest"},
             {MLSS_SIGN_REDACTABLE, "redactable"}, {MLSS_SIGN_FOLLOW_LINKS, "follow-links"},
             {MLSS_SIGN_UNORDERED, "unordered"},   {MLSS_SIGN_ARMOR, "armor"}};
#define FLAG_COUNT (sizeof flags / sizeof flags[0])

static phrase whole_digest(const mlss_info *info) {
    phrase hex;
    for (size_t i = 0; i < MLSS_DIGEST_SIZE; i++) {
        (void)snprintf(hex.text + 2 * i, 3, "%02x", info->whole_digest[i]);
    }
    return hex;
}

static void as_json(const mlss_info *info) {
    json_open(NULL, '{');
    json_bool("authenticated", false);
    json_count("format", info->format);
    json_open("flags", '[');
    for (size_t i = 0; i < FLAG_COUNT; i++) {
        if ((info->flags & flags[i].bit) != 0) {
            json_text(NULL, flags[i].name);
        }
    }
    json_close(']');
    json_count("n", info->n);
    json_count("d", info->d);
    json_count("changes", info->changes);
    json_count("t", info->t);
    json_count("w", info->w);
    json_text("construction", info->construction);
    json_text("hash", info->hash);
    json_text("split", info->split);
    json_text("unit", info->unit);
    json_text("algorithm", info->algorithm);
    json_text("fingerprint", info->fingerprint);
    json_text("comment", info->comment);
    json_integer("time", info->time);
    json_size("length", info->length);
    json_count("size", info->size);
    json_count("editable", info->editable);
    json_count("redacted", info->redacted);
    json_text("whole_digest", whole_digest(info).text);
    json_count("files", info->files);
    json_open("excludes", '[');
    for (size_t i = 0; info->excludes != NULL && info->excludes[i] != NULL; i++) {
        json_text(NULL, info->excludes[i]);
    }
    json_close(']');
    json_close('}');
}

static void field(const char *name, const char *value) {
    say(stdout, "  %-14s", name);
    show(stdout, value, strlen(value));
    end_line(stdout);
}

static void optional_fields(const mlss_info *info) {
    if (info->editable > 0) {
        field("editable", counted(info->editable, info->unit).text);
    }
    if (info->redacted > 0) {
        field("redacted", counted(info->redacted, info->unit).text);
    }
    for (size_t i = 0; i < FLAG_COUNT; i++) {
        if ((info->flags & flags[i].bit) != 0) {
            field("option", flags[i].name);
        }
    }
    for (size_t i = 0; info->excludes != NULL && info->excludes[i] != NULL; i++) {
        field("exclude", info->excludes[i]);
    }
    if (info->comment != NULL) {
        field("comment", info->comment);
    }
}

static void as_text(const char *path, const mlss_info *info) {
    say_line(stdout, "%s: a signature of %s, format %s", path, counted(info->size, "byte").text,
             grouped(info->format).text);
    field("key", info->fingerprint);
    field("algorithm", info->algorithm);
    field("time", date_of(info->time, true).text);
    field("split", info->split);
    if (info->files > 0) {
        field("files", grouped(info->files).text);
    }
    if (info->length >= 0) {
        field("length", counted((uint64_t)info->length, "byte").text);
    }
    field("n", counted(info->n, info->unit).text);
    if (info->changes > 0) {
        field("changes", info->changes >= info->n ? "any number" : grouped(info->changes).text);
    }
    field("d", threshold(info->d).text);
    field("t", counted(info->t, "test").text);
    field("w", counted(info->w, "one").text);
    field("construction", info->construction);
    field("hash", info->hash);
    field("whole digest", whole_digest(info).text);
    optional_fields(info);
    say_line(stdout, "Nothing shown here is authenticated. Use mlss verify for that.");
}

static exit_code run(const args *a) {
    const char *path = a->operands.words[0];
    mlss_signature *signature = NULL;
    mlss_info *info = NULL;
    mlss_status status = signature_read(path, &signature);
    if (succeeded(status)) {
        status = mlss_inspect(signature, &info);
        if (status != MLSS_OK) {
            complain("%s: %s", path, mlss_last_error());
        } else if (arg_given(a, OPT_JSON)) {
            as_json(info);
        } else {
            as_text(path, info);
        }
    }
    mlss_info_free(info);
    mlss_signature_free(signature);
    return exit_for(status);
}

const command inspect_command = {
    .name = "inspect",
    .summary = "show what a signature says of itself",
    .usage = "[--json] SIG",
    .about = "Shows a signature's key, time, splitter and matrix. It uses no key, so nothing\n"
             "that it shows is authenticated. - is standard input.\n",
    .examples = "  mlss inspect ledger.csv.mlss\n"
                "  mlss inspect --json data.mlss\n",
    .options = options,
    .operand = "a signature",
    .run = run};
