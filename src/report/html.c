/* A report as one web page that loads nothing and runs nothing.
 *
 * The verdict comes first. Nothing on a page about changed data may read as "verified", even out
 * of context, so that word, "intact", "valid" and "authentic" have no place on one. */
#include "report/html.h"

#include <inttypes.h>
#include <time.h>

#define GENERATOR "<meta name=\"generator\" content=\"mlss"

static const struct {
    const char *word, *tone, *meaning;
} verdicts[] = {
    [MLSS_VERDICT_UNAUTHENTIC] = {"UNAUTHENTIC", "bad",
                                  "The signature is forged, damaged, or another key's. It proves "
                                  "nothing about this data."},
    [MLSS_VERDICT_INTACT] = {"INTACT", "good", "The data is exactly as it was signed."},
    [MLSS_VERDICT_MODIFIED] = {"MODIFIED", "bad", "The data differs from what was signed."},
    [MLSS_VERDICT_APPENDED] = {"APPENDED", "mixed",
                               "Data was added after the signed part. The signature does not "
                               "cover it."},
    [MLSS_VERDICT_REFORMATTED] = {"REFORMATTED", "mixed",
                                  "The bytes differ from those that were signed. They hold the "
                                  "same content."},
    [MLSS_VERDICT_FILLED] = {"FILLED", "mixed", "Editable fields were changed after signing."},
    [MLSS_VERDICT_REDACTED] = {"REDACTED", "mixed", "Parts of the signed data are blanked out."}};

static void add_head(const page *p, const char *name) {
    buf_text(p->out, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n");
    buf_text(p->out, GENERATOR " " MLSS_VERSION "\">\n");
    buf_text(p->out, "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                     "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
                     "form-action 'none'\">\n"
                     "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n");
    buf_printf(p->out, "<title>%s: ", verdicts[p->report->verdict].word);
    html_plain(p->out, span_text(name));
    buf_text(p->out, "</title>\n");
    html_style(p->out);
    buf_text(p->out, "</head>\n");
}

static void add_remark(buf *out, const char *heading, const char *text) {
    if (text != NULL) {
        buf_printf(out, "<p><strong>%s:</strong> ", heading);
        html_text(out, span_text(text));
        buf_text(out, "</p>\n");
    }
}

static void add_verdict(const page *p, const char *name) {
    const mlss_report *r = p->report;
    buf_printf(p->out, "<header class=\"%s\">\n<h1><strong>%s</strong> ", verdicts[r->verdict].tone,
               verdicts[r->verdict].word);
    html_text(p->out, span_text(name));
    buf_printf(p->out, "</h1>\n<p>%s</p>\n", verdicts[r->verdict].meaning);
    if (p->division != NULL) {
        html_tally(p);
    }
    add_remark(p->out, p->division != NULL ? "Detail" : "Cause", r->detail);
    add_remark(p->out, "Advice", r->advice);
    buf_text(p->out, "</header>\n");
}

static void add_fact(buf *out, const char *term, const char *text) {
    if (text != NULL && *text != '\0') {
        buf_printf(out, "<dt>%s</dt><dd>", term);
        html_text(out, span_text(text));
        buf_text(out, "</dd>\n");
    }
}

static void add_date(buf *out, int64_t seconds) {
    time_t moment = (time_t)seconds;
    struct tm parts;
    char text[64];
    if (moment == seconds && gmtime_r(&moment, &parts) != NULL &&
        strftime(text, sizeof text, "%F %T UTC", &parts) > 0) {
        buf_text(out, text);
    } else {
        buf_printf(out, "%" PRId64 " seconds from 1970", seconds);
    }
}

static void add_extent(const page *p) {
    const mlss_info *info = p->report->info;
    const mlss_files *files = p->report->files;
    buf_text(p->out, "<dt>Content</dt><dd>");
    html_count(p->out, files != NULL ? files->signed_count : info->n,
               files != NULL ? "file" : p->format->unit);
    if (info->length > 0) {
        buf_text(p->out, ", ");
        html_size(p->out, (uint64_t)info->length);
    }
    buf_text(p->out, ", read as <code>");
    html_label(p->out, span_text(info->split));
    buf_text(p->out, "</code></dd>\n");
}

static void add_signature(const page *p) {
    const mlss_info *info = p->report->info;
    buf *out = p->out;
    buf_text(out, "<section id=\"signature\"><h2>What was signed</h2>\n<dl>\n");
    add_fact(out, "Signer", p->report->signer);
    buf_text(out, "<dt>Key</dt><dd><code>");
    html_text(out, span_text(info->fingerprint));
    buf_text(out, "</code> (");
    html_text(out, span_text(info->algorithm));
    buf_text(out, ")</dd>\n<dt>Date</dt><dd>");
    add_date(out, info->time);
    buf_text(out, "</dd>\n");
    add_fact(out, "Comment", info->comment);
    add_extent(p);
    buf_text(out, "</dl></section>\n");
}

static void add_rest(const page *p) {
    const char *before = "<p id=\"rest\">Not listed here: ";
    bool any = false;
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        if (p->kinds[kind] > SHOWN_CHANGES) {
            buf_text(p->out, any ? ", " : before);
            buf_grouped(p->out, p->kinds[kind] - SHOWN_CHANGES);
            buf_printf(p->out, " more %s", mlss_kind_name(kind));
            any = true;
        }
    }
    buf_text(p->out, any ? ". <code>mlss verify --json</code> lists them all.</p>\n" : "");
}

static mlss_status add_changes(const page *p) {
    if (p->report->change_count == 0) {
        return MLSS_OK;
    }
    buf_text(p->out, "<section id=\"changes\"><h2>Changes</h2>\n");
    add_rest(p);
    if (has_files(p)) {
        TRY(html_tree(p));
    } else {
        html_changes(p);
    }
    buf_text(p->out, "</section>\n");
    return MLSS_OK;
}

static mlss_status add_page(const page *p, const char *name) {
    add_head(p, name);
    buf_text(p->out, "<body>\n");
    add_verdict(p, name);
    if (p->division != NULL) {
        buf_text(p->out, "<main>\n");
        add_signature(p);
        html_define_glyphs(p->out);
        TRY(html_picture(p));
        html_map(p);
        TRY(add_changes(p));
        buf_text(p->out, "</main>\n");
    }
    buf_text(p->out, "<footer>Written by mlss " MLSS_VERSION ". This page is not signed: to be "
                     "sure of it, check the data again.</footer>\n</body>\n</html>\n");
    return buf_status(p->out);
}

static void survey(page *p) {
    for (size_t k = 0; k < p->report->change_count; k++) {
        mlss_kind kind = p->changes[k].kind;
        p->column_changes += p->changes[k].scope == MLSS_SCOPE_COLUMN;
        if (p->kinds[kind]++ < SHOWN_CHANGES) {
            p->listed_to[kind] = k + 1;
        }
    }
}

static bool is_input(const struct stat *file, const mlss_input *input) {
    struct stat st;
    for (size_t i = 0; input->paths != NULL && i < input->count; i++) {
        if (stat(input->paths[i], &st) == 0 && st.st_dev == file->st_dev &&
            st.st_ino == file->st_ino) {
            return true;
        }
    }
    return input->kind == INPUT_FD && fstat(input->fd, &st) == 0 && st.st_dev == file->st_dev &&
           st.st_ino == file->st_ino;
}

static bool is_named_as_page(const char *path) {
    const char *dot = strrchr(path, '.');
    char suffix[8] = "";
    for (size_t i = 0; dot != NULL && dot[i] != '\0' && i + 1 < sizeof suffix; i++) {
        suffix[i] = (char)(dot[i] >= 'A' && dot[i] <= 'Z' ? dot[i] - 'A' + 'a' : dot[i]);
    }
    return strcmp(suffix, ".html") == 0 || strcmp(suffix, ".htm") == 0;
}

mlss_status html_write(const full_report *r, const mlss_input *input, const division *s,
                       const char *path) {
    struct stat st;
    if (stat(path, &st) == 0 && !S_ISCHR(st.st_mode) && is_input(&st, input)) {
        return fail(MLSS_E_USAGE, "%s is the input, and the report would overwrite it", path);
    }
    buf out = {0};
    page p = {.out = &out,
              .full = r,
              .report = &r->public,
              .changes = BUF_ITEMS(mlss_change, &r->changes),
              .division = s,
              .format = s != NULL ? s->spec->splitter : NULL};
    survey(&p);
    mlss_status status = add_page(&p, input_name(input));
    if (status == MLSS_OK) {
        bool replace = is_named_as_page(path);
        status = file_has_mark(path, GENERATOR, &replace);
        status = status == MLSS_OK ? file_write(path, buf_view(&out), 0666, replace) : status;
    }
    buf_free(&out);
    return status;
}
