/* The syntax of an allowed-signers file, from ALLOWED SIGNERS in ssh-keygen(1). ssh-keygen passes
 * over a line that it cannot read, which would make a typo look like a forgery. */
#include "key/armor.h"
#include "key/revoked.h"
#include "key/ssh.h"
#include "key/ssh_line.h"

#include <strings.h>

#define REVOKED "@revoked"
#define TIME_DIGITS 14 /* YYYYMMDDHHMMSS */

static bool starts_in_any_case(span text, const char *start) {
    size_t length = strlen(start);
    return text.size >= length && strncasecmp((const char *)text.data, start, length) == 0;
}

static span after(span text, size_t count) {
    return span_of(text.data + count, text.size - count);
}

/* Whether at most two letters, added, dropped or changed, turn `name` into REVOKED. */
static bool is_nearly_revoked(span name) {
    size_t row[sizeof REVOKED];
    for (size_t j = 0; j < COUNT_OF(row); j++) {
        row[j] = j;
    }
    for (size_t i = 0; i < name.size; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j < COUNT_OF(row); j++) {
            size_t changed = diagonal + ((name.data[i] | 0x20) != (REVOKED[j - 1] | 0x20));
            diagonal = row[j];
            row[j] = MIN(changed, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[COUNT_OF(row) - 1] <= 2;
}

/* To ssh-keygen, a marker of known_hosts is one more name that the key may sign under. */
static mlss_status check_name(span name) {
    if (starts_in_any_case(name, "@revo") ||
        (span_starts(name, span_text("@")) && is_nearly_revoked(name))) {
        return fail(MLSS_E_KEY, "to revoke a key, start its line with exactly " REVOKED);
    }
    if (starts_in_any_case(name, "@cert-auth")) {
        return fail(MLSS_E_KEY, "write an authority as NAMES cert-authority KEY");
    }
    return MLSS_OK;
}

/* The names end at a blank, or with their first quoted part. */
static mlss_status take_names(span *line) {
    span rest = *line;
    span names = span_cut(&rest, BLANKS "\"");
    if (names.size < line->size && line->data[names.size] == '"') {
        if (!span_has(rest, "\"")) {
            return fail(MLSS_E_KEY, "a quote is not closed");
        }
        names = span_of(line->data, names.size + 1 + span_cut(&rest, "\"").size);
    }
    while (names.size > 0) {
        TRY(check_name(span_cut(&names, ",\"" BLANKS)));
    }
    if (span_starts(rest, span_text(" ")) || span_starts(rest, span_text("\t"))) {
        (void)ssh_line_word(&rest);
    }
    *line = rest;
    return MLSS_OK;
}

static mlss_status take_quoted(span *line, const char *option, span *value) {
    bool opens = span_starts(*line, span_text("=\""));
    for (size_t at = 2; opens && at < line->size; at++) {
        if (line->data[at] == '"' && line->data[at - 1] != '\\') {
            *value = span_of(line->data + 2, at - 2);
            *line = after(*line, at + 1);
            return MLSS_OK;
        }
    }
    return fail(MLSS_E_KEY, "%s needs a value in double quotes: %s=\"...\"", option, option);
}

typedef struct moment {
    uint64_t digits; /* all TIME_DIGITS of them */
    bool utc;
} moment;

static bool read_time(span text, moment *m) {
    *m = (moment){0};
    size_t count = 0;
    for (; count < MIN(text.size, TIME_DIGITS) && (unsigned)(text.data[count] - '0') < 10;
         count++) {
        m->digits = 10 * m->digits + (unsigned)(text.data[count] - '0');
    }
    for (size_t i = count; i < TIME_DIGITS; i++) {
        m->digits *= 10;
    }
    span zone = after(text, count);
    m->utc = (zone.size == 1 && starts_in_any_case(zone, "Z")) ||
             (zone.size == 3 && starts_in_any_case(zone, "UTC"));
    static const uint8_t limits[][2] = {{0, 61}, {0, 59}, {0, 23}, {1, 31}, {1, 12}};
    uint64_t rest = m->digits;
    for (size_t i = 0; i < COUNT_OF(limits); i++, rest /= 100) {
        if (rest % 100 < limits[i][0] || rest % 100 > limits[i][1]) {
            return false;
        }
    }
    return (count == 8 || count == 12 || count == 14) && rest >= 1970 && (m->utc || zone.size == 0);
}

enum { AUTHORITY, NAMESPACES, VALID_AFTER, VALID_BEFORE, OPTIONS };

typedef struct line_options {
    bool given[OPTIONS];
    moment times[OPTIONS];
} line_options;

static mlss_status take_option(span *line, line_options *o) {
    static const char *const names[OPTIONS] = {"cert-authority", "namespaces", "valid-after",
                                               "valid-before"};
    span rest = *line;
    span name = span_cut(&rest, "=," BLANKS);
    size_t i = 0;
    while (i < OPTIONS && !(name.size == strlen(names[i]) && starts_in_any_case(name, names[i]))) {
        i++;
    }
    if (i == OPTIONS) {
        return fail(MLSS_E_KEY, "expected an option or an OpenSSH public key, not \"%.*s\"",
                    (int)MIN(name.size, 40), name.data);
    }
    *line = after(*line, name.size);
    if (i == AUTHORITY) {
        return MLSS_OK;
    }
    if (o->given[i]) {
        return fail(MLSS_E_KEY, "%s is given twice", names[i]);
    }
    o->given[i] = true;
    span value;
    TRY(take_quoted(line, names[i], &value));
    if (i != NAMESPACES && !read_time(value, &o->times[i])) {
        return fail(MLSS_E_KEY, "%s needs a time from 1970 on, as YYYYMMDD[HHMM[SS]][Z]", names[i]);
    }
    return MLSS_OK;
}

static mlss_status take_options(span *line) {
    line_options o = {0};
    TRY(take_option(line, &o));
    while (span_starts(*line, span_text(","))) {
        *line = after(*line, 1);
        TRY(take_option(line, &o));
    }
    if (ssh_line_word(line).size > 0) {
        return fail(MLSS_E_KEY, "an option must be followed by a comma, or a space and the key");
    }
    const moment *from = &o.times[VALID_AFTER], *to = &o.times[VALID_BEFORE];
    if (o.given[VALID_BEFORE] && from->utc == to->utc && to->digits <= from->digits) {
        return fail(MLSS_E_KEY, "valid-before must be later than valid-after");
    }
    return MLSS_OK;
}

static mlss_status check_signer(span line, buf *blob) {
    if (memchr(line.data, 0, line.size) != NULL) {
        return fail(MLSS_E_KEY, "the line holds a zero byte");
    }
    if (ssh_line_starts_with_key(line)) {
        return fail(MLSS_E_KEY, "the key has no name; put the signer's name before it");
    }
    TRY(take_names(&line));
    if (line.size > 0 && !ssh_line_starts_with_key(line)) {
        TRY(take_options(&line));
    }
    ssh_public key;
    return ssh_line_take_key(&line, blob, &key);
}

static mlss_status read_lines(const key_file *file, buf *allowing, revocations *revoked,
                              buf *blob) {
    span rest = file->content;
    for (size_t number = 1; rest.size > 0; number++) {
        span line = span_cut(&rest, "\n");
        span words = line;
        mlss_status status = MLSS_OK;
        if (span_is(ssh_line_word(&words), REVOKED)) {
            status = revoked_add_line(revoked, words, number);
        } else if (line.size > 0 && line.data[0] != '#') {
            status = check_signer(line, blob);
            buf_span(allowing, line);
            buf_u8(allowing, '\n');
        }
        TRY(key_at_line(status, file->path, number));
    }
    return buf_status(allowing);
}

mlss_status ssh_load_signers(const key_file *file, mlss_key **key) {
    buf allowing = {0};
    buf blob = {0};
    revocations revoked = {0};
    bool is_pem = span_starts(file->content, span_text("-----BEGIN "));
    mlss_status status = is_pem ? MLSS_OK : read_lines(file, &allowing, &revoked, &blob);
    if (status == MLSS_OK && allowing.size == 0 && revoked.keys.size == 0) {
        status = fail(MLSS_E_KEY,
                      "%s lists no signer; each line of an allowed-signers file is a name and then "
                      "an OpenSSH public key",
                      file->path);
    }
    if (status == MLSS_OK) {
        buf_text(&revoked.path, file->path);
        status = buf_status(&revoked.path);
    }
    if (status == MLSS_OK) {
        status = ssh_signers_new(buf_view(&allowing), key);
    }
    if (status == MLSS_OK) {
        (*key)->revoked = revoked;
    } else {
        revocations_free(&revoked);
    }
    buf_free(&allowing);
    buf_free(&blob);
    return status;
}
