/* How much is proven and how much is not, as the command says it. */
#include "report/html.h"

typedef struct amounts {
    const char *unit;
    uint64_t signed_count, matched, moved, unproven;
} amounts;

/* A file that could not be split has only ranges of bytes. */
static amounts count_bytes(const page *p) {
    amounts a = {.unit = "byte"};
    uint64_t listed = 0;
    for (size_t k = 0; k < p->report->change_count; k++) {
        uint64_t length = (uint64_t)MAX(p->changes[k].length, 0);
        listed += length;
        a.unproven += p->changes[k].kind == MLSS_KIND_UNPROVEN ? length : 0;
    }
    uint64_t all = (uint64_t)MAX(p->report->current_length, 0);
    a.matched = p->report->change_count > 0 ? all - MIN(listed, all) : 0;
    return a;
}

static amounts count(const page *p) {
    const mlss_report *r = p->report;
    const mlss_files *f = r->files;
    if (f != NULL) {
        return (amounts){"file", f->signed_count, f->proven + f->moved, f->moved, f->unproven};
    }
    if (r->located == MLSS_LOCATED_PARTIAL && r->current_blocks == 0 && r->unproven == r->info->n) {
        return count_bytes(p);
    }
    return (amounts){p->format->unit, r->info->n, r->proven + r->moved, r->moved, r->unproven};
}

static void add_as_signed(buf *out, uint64_t count, const char *unit) {
    html_count(out, count, unit);
    buf_printf(out, " %s as signed", count == 1 ? "is" : "are");
}

/* Of files that changed: some pieces, or the content under another mode. */
static bool has_proven_parts(const mlss_report *r) {
    return r->files != NULL &&
           (r->proven + r->moved > 0 || (r->files->differences & MLSS_FILES_MODES));
}

static void add_proven(const page *p, const amounts *a) {
    const mlss_report *r = p->report;
    buf *out = p->out;
    if (a->matched > 0) {
        buf_text(out, a->moved > 0 ? "Counting those that moved, " : "");
        bool all = a->matched == a->signed_count && a->matched > 1;
        buf_text(out, !all ? "" : a->moved > 0 ? "all " : "All ");
        add_as_signed(out, a->matched, a->unit);
        buf_text(out, p->division->in_signed_columns ? ", in the signed columns." : ".");
    }
    if (r->proven_columns > 0) {
        buf_text(out, a->matched > 0 ? " " : "");
        add_as_signed(out, r->proven_columns, "column");
        buf_text(out, ".");
    } else if (a->matched == 0 && has_proven_parts(r)) {
        buf_text(out, "What is not listed is as signed.");
    } else if (a->matched == 0 && r->info->n > 0) {
        buf_text(out, "<strong>Nothing could be proven.</strong>");
    }
}

static void add_unproven(const page *p, const amounts *a) {
    const mlss_info *info = p->report->info;
    buf *out = p->out;
    if (a->unproven > 0) {
        buf_text(out, " <strong>");
        html_count(out, a->unproven, a->unit);
        buf_printf(out, " %s unproven.</strong>", a->unproven == 1 ? "is" : "are");
    }
    if (p->kinds[MLSS_KIND_UNPROVEN] == 0) {
        return;
    }
    buf_text(out, "</p>\n<p>What is unproven may or may not have changed");
    uint64_t most = MAX(info->changes, info->d);
    if (p->report->threshold_passed && most < info->n) {
        buf_text(out, ": this signature is sure to name only ");
        html_count(out, most, "change");
    }
    buf_text(out, ".");
}

static void add_amounts(const page *p) {
    amounts a = count(p);
    size_t known = p->report->change_count - p->kinds[MLSS_KIND_UNPROVEN];
    buf_text(p->out, "<p id=\"amounts\">");
    if (known > 0) {
        buf_text(p->out, "<strong>");
        html_count(p->out, known, "change");
        buf_text(p->out, ".</strong> ");
    }
    add_proven(p, &a);
    add_unproven(p, &a);
    buf_text(p->out, "</p>\n");
}

void html_tally(const page *p) {
    const mlss_report *r = p->report;
    bool differs = r->verdict == MLSS_VERDICT_MODIFIED || r->verdict == MLSS_VERDICT_APPENDED;
    if (r->change_count > 0 || r->located == MLSS_LOCATED_PARTIAL) {
        add_amounts(p);
    } else if (differs && r->proven == 0 && r->info->n > 0) {
        buf_text(p->out,
                 "<p>Changes were not sought, so this page does not say where they are.</p>\n");
    } else if (r->verdict == MLSS_VERDICT_MODIFIED && r->proven > 0) {
        buf_printf(p->out,
                   "<p>No %s differs, but the file may not mean what it did when it was "
                   "signed.</p>\n",
                   count(p).unit);
    }
    if (r->verdict == MLSS_VERDICT_FILLED || p->kinds[MLSS_KIND_FILLED] > 0) {
        buf_text(p->out,
                 "<p><strong>The signer does not vouch for the filled values.</strong></p>\n");
    }
}
