/* All use of qpdf. It hands over each object as text, already unpacked and decrypted. */
#include "base/library.h"
#include "split/pdf/survey.h"

#include <qpdf/qpdf-c.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_WARNINGS 1000
#define BYTES_PER_VALUE 256 /* more than qpdf needs */
#define STREAM_COPIES 3     /* a buffer that has just doubled, and the copy for us */

#define CALLS(X)                                                                                   \
    X(qpdf_init)                                                                                   \
    X(qpdf_cleanup)                                                                                \
    X(qpdf_silence_errors)                                                                         \
    X(qpdf_set_suppress_warnings)                                                                  \
    X(qpdf_set_attempt_recovery)                                                                   \
    X(qpdf_read_memory)                                                                            \
    X(qpdf_get_error)                                                                              \
    X(qpdf_next_warning)                                                                           \
    X(qpdf_get_error_code)                                                                         \
    X(qpdf_get_error_message_detail)                                                               \
    X(qpdf_get_trailer)                                                                            \
    X(qpdf_get_object_by_id)                                                                       \
    X(qpdf_oh_is_stream)                                                                           \
    X(qpdf_oh_get_dict)                                                                            \
    X(qpdf_oh_unparse_resolved)                                                                    \
    X(qpdf_oh_get_stream_data)                                                                     \
    X(qpdf_oh_release_all)

static struct { CALLS(LIBRARY_POINTER) } call;
static const char *const names[] = {CALLS(LIBRARY_NAME) NULL};
static const library libqpdf = {MLSS_QPDF_SONAME, names, &call};

typedef struct pdf_reader {
    qpdf_data q;
    survey survey;
    size_t warnings;
    uint64_t headroom; /* bytes that were last seen to be available, less those used since */
} pdf_reader;

/* qpdf catches its own exceptions, but needs memory to do so, and aborts if there is none. So it is
 * called only when there is some to spare. */
static bool has_room(pdf *p, uint64_t needed) {
    pdf_reader *r = p->reader;
    if (needed > r->headroom && pdf_ok(p)) {
        r->headroom = needed + (1 << 20);
        void *volatile trial =
            r->headroom < SIZE_MAX / 2 ? malloc((size_t)r->headroom + (2 << 20)) : NULL;
        if (trial == NULL) {
            pdf_fail(p, MLSS_E_MEMORY, "out of memory");
        }
        free(trial);
    }
    r->headroom -= MIN(needed, r->headroom);
    return pdf_ok(p);
}

static void take_complaint(pdf *p, qpdf_error e, bool fatal) {
    pdf_reader *r = p->reader;
    char text[160];
    (void)snprintf(text, sizeof text, "%s", call.qpdf_get_error_message_detail(r->q, e));
    for (char *c = text; *c != 0; c++) {
        *c = (char)(*c >= ' ' && *c <= '~' ? *c : '?');
    }
    if (strstr(text, "bad_alloc") != NULL) {
        pdf_fail(p, MLSS_E_MEMORY, "out of memory");
    } else if (call.qpdf_get_error_code(r->q, e) == qpdf_e_password) {
        pdf_fail(p, MLSS_E_FORMAT, "it needs a password");
    } else if (fatal || ++r->warnings > MAX_WARNINGS) {
        pdf_fail(p, MLSS_E_FORMAT, "%s", text);
    }
    pdf_irregular(p, "qpdf warns: %s", text);
}

/* Must follow each use of qpdf, which would print an error that nobody took. */
static bool finish_call(pdf *p) {
    qpdf_data q = p->reader->q;
    qpdf_error e = NULL;
    /* Warnings come first, as only they tell that a stream failed for want of memory. */
    while (pdf_ok(p) && (e = call.qpdf_next_warning(q)) != NULL) {
        take_complaint(p, e, false);
    }
    if ((e = call.qpdf_get_error(q)) != NULL) {
        take_complaint(p, e, true);
    }
    call.qpdf_oh_release_all(q);
    return pdf_ok(p);
}

static pdf_value take_value(pdf *p, qpdf_oh handle) {
    qpdf_data q = p->reader->q;
    bool stream = call.qpdf_oh_is_stream(q, handle);
    const char *text =
        call.qpdf_oh_unparse_resolved(q, stream ? call.qpdf_oh_get_dict(q, handle) : handle);
    pdf_lexer x = {p, &p->arena, pdf_keep(p, span_text(text)), .references = true};
    pdf_value v = finish_call(p) ? pdf_read(&x) : pdf_null;
    if (x.broken || v.type == PDF_END) {
        pdf_fail(p, MLSS_E_FORMAT, "an object is malformed");
        return pdf_null;
    }
    v.type = stream && v.type == PDF_DICTIONARY ? PDF_STREAM : v.type;
    return v;
}

static qpdf_oh handle_of(const pdf *p, const pdf_object *o) {
    return call.qpdf_get_object_by_id(p->reader->q, (int)o->number, (int)o->listing.generation);
}

static void load(pdf *p, pdf_object *o) {
    if (o->listing.how >= LISTED_IN_FILE && has_room(p, 16384)) {
        o->value = take_value(p, handle_of(p, o));
    }
}

/* qpdf does not check the allocation of the copy that it hands over. */
static buf fetch(pdf *p, const pdf_object *stream, uint64_t length) {
    unsigned char *bytes = NULL;
    size_t size = 0;
    if (has_room(p, 16384 + STREAM_COPIES * MIN(length, p->doc->data.size))) {
        (void)call.qpdf_oh_get_stream_data(p->reader->q, handle_of(p, stream), qpdf_dl_none, NULL,
                                           &bytes, &size);
        (void)finish_call(p);
    }
    if (bytes == NULL && size > 0) {
        pdf_fail(p, MLSS_E_MEMORY, "out of memory");
        size = 0;
    }
    p->reader->headroom -= MIN(p->reader->headroom, size - MIN(size, length));
    return (buf){bytes, size, size, false};
}

pdf_data pdf_stream_data(pdf *p, const pdf_value *stream) {
    pdf_data data = {.undone = 0};
    if (pdf_is(p, stream, PDF_STREAM)) {
        int64_t length = pdf_integer(p, pdf_get(p, stream, "Length"), 0);
        data.bytes = fetch(p, pdf_object_of(stream), (uint64_t)MAX(length, 0));
        pdf_decode(p, stream, PDF_MAX_STREAM, &data);
    }
    return data;
}

static void start_qpdf(pdf *p) {
    pdf_reader *r = p->reader;
    p->status = pdf_ok(p) ? library_load(&libqpdf) : p->status;
    if (!has_room(p, (r->survey.x.values + r->survey.entries) * BYTES_PER_VALUE + 1)) {
        return;
    }
    r->q = call.qpdf_init();
    call.qpdf_silence_errors(r->q);
    call.qpdf_set_suppress_warnings(r->q, QPDF_TRUE);
    call.qpdf_set_attempt_recovery(r->q, QPDF_FALSE);
    (void)call.qpdf_read_memory(r->q, "", (const char *)r->survey.input.data, r->survey.input.size,
                                "");
    (void)finish_call(p);
    /* Every offset is right, so all that is left to recover is a stream's length. */
    call.qpdf_set_attempt_recovery(r->q, QPDF_TRUE);
}

void pdf_open(pdf *p) {
    pdf_reader *r = p->reader = array_new(1, sizeof *r);
    if (r == NULL) {
        pdf_fail(p, MLSS_E_MEMORY, "out of memory");
        return;
    }
    r->survey.p = p;
    survey_file(&r->survey);
    if (entry(&p->trailer, "Encrypt")->type == PDF_NULL) {
        survey_containers(&r->survey, NULL);
        start_qpdf(p);
    } else {
        start_qpdf(p);
        survey_containers(&r->survey, fetch);
    }
    if (has_room(p, r->survey.x.values * BYTES_PER_VALUE)) {
        p->load = load;
        p->trailer = take_value(p, call.qpdf_get_trailer(r->q));
    }
}

void pdf_close(pdf *p) {
    if (p->reader == NULL) {
        return;
    }
    if (p->reader->q != NULL) {
        call.qpdf_cleanup(&p->reader->q);
    }
    survey_free(&p->reader->survey);
    free(p->reader);
}
