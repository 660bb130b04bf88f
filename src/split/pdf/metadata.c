/* The information dictionary and the XMP packet, less what any program changes when it saves. */
#include "split/pdf/blocks.h"

#include <expat.h>

#define MAX_PACKET ((size_t)4 << 20)

/* pdf-lib writes this as the creator of a document that has none. */
#define PDF_LIB "pdf-lib (https://github.com/Hopding/pdf-lib)"

#define RDF "http://www.w3.org/1999/02/22-rdf-syntax-ns#|"
#define XMP "http://ns.adobe.com/xap/1.0/"
#define PASSING                                                                                    \
    XMP "|CreateDate " XMP "|ModifyDate " XMP "|MetadataDate " XMP "mm/|InstanceID "               \
        "http://ns.adobe.com/pdf/1.3/|Producer http://ns.adobe.com/pdf/1.3/|PDFVersion"

void info_write(pdf *p, const pdf_value *info) {
    for (pdf_pair e = {0}; pdf_next(p, info, &e);) {
        buf text = {0};
        (void)pdf_text(pdf_bytes(p, e.value, PDF_STRING), &text);
        bool passing =
            pdf_among(e.key, "Producer CreationDate ModDate") ||
            (pdf_among(e.key, "Creator") && span_equal(buf_view(&text), span_text(PDF_LIB)));
        if (pdf_check(p, &text) && !(passing && pdf_is(p, e.value, PDF_STRING)) &&
            pdf_spend(p, 16 * (uint64_t)text.size)) {
            block_of_entry(p, "info", e, 0);
            buf_text(&p->labels, "metadata ");
            buf_span(&p->labels, e.key);
            buf_span(&p->texts, buf_view(&text));
        }
        buf_free(&text);
    }
}

/* The properties are the children and attributes of each x:xmpmeta/rdf:RDF/rdf:Description. */
typedef struct packet {
    XML_Parser parser;
    buf out, text;
    unsigned depth; /* 1 within rdf:RDF, 2 within a description */
    bool passing;   /* within a property that is left out */
} packet;

static void give_up(packet *x) {
    (void)XML_StopParser(x->parser, XML_FALSE);
}

static void add(packet *x, char tag, span text) {
    if (x->out.size > 8 * MAX_PACKET) {
        give_up(x);
        return;
    }
    buf_u8(&x->out, (uint8_t)tag);
    buf_string(&x->out, text);
}

static void end_text(packet *x) {
    if (!x->passing && strspn(buf_cstring(&x->text), " \t\r\n") < x->text.size) {
        add(x, 't', buf_view(&x->text));
    }
    x->text.size = 0;
}

static void add_attribute(packet *x, span name, span value) {
    if (x->depth == 2 &&
        (pdf_among(name, PASSING) || (pdf_among(name, RDF "about") && value.size == 0))) {
        return;
    }
    add(x, x->depth == 2 ? '<' : '@', name);
    if (value.size > 0) {
        add(x, 't', value);
    }
    add(x, '>', span_text(""));
}

static void on_start(void *arg, const XML_Char *name, const XML_Char **attributes) {
    packet *x = arg;
    span word = span_text(name);
    end_text(x);
    if (x->depth == 0 && pdf_among(word, "adobe:ns:meta/|xmpmeta")) {
        return;
    }
    x->depth++;
    if (x->passing ||
        (x->depth <= 2 && !pdf_among(word, x->depth == 1 ? RDF "RDF" : RDF "Description"))) {
        give_up(x);
        return;
    }
    x->passing = x->depth == 3 && attributes[0] == NULL && pdf_among(word, PASSING);
    if (x->depth > 2 && !x->passing) {
        add(x, '<', word);
    }
    for (; attributes[0] != NULL; attributes += 2) {
        add_attribute(x, span_text(attributes[0]), span_text(attributes[1]));
    }
}

static void on_end(void *arg, const XML_Char *name) {
    packet *x = arg;
    (void)name;
    end_text(x);
    if (x->depth > 2 && !x->passing) {
        add(x, '>', span_text(""));
    }
    x->passing = false;
    x->depth -= x->depth > 0;
}

static void on_text(void *arg, const XML_Char *text, int size) {
    buf_add(&((packet *)arg)->text, text, (size_t)size);
}

static void on_doctype(void *arg, const XML_Char *name, const XML_Char *system,
                       const XML_Char *public, int internal) {
    (void)name, (void)system, (void)public, (void)internal;
    give_up(arg);
}

static bool read_packet(pdf *p, span text, packet *x) {
    x->parser = XML_ParserCreateNS(NULL, '|');
    if (x->parser == NULL) {
        pdf_fail(p, MLSS_E_MEMORY, "out of memory");
        return false;
    }
    XML_SetUserData(x->parser, x);
    XML_SetElementHandler(x->parser, on_start, on_end);
    XML_SetCharacterDataHandler(x->parser, on_text);
    XML_SetStartDoctypeDeclHandler(x->parser, on_doctype);
    bool read = XML_Parse(x->parser, (const char *)text.data, (int)text.size, 1) == XML_STATUS_OK;
    x->out.failed |= XML_GetErrorCode(x->parser) == XML_ERROR_NO_MEMORY;
    XML_ParserFree(x->parser);
    return pdf_check(p, &x->out) && pdf_check(p, &x->text) && read;
}

void xmp_write(pdf *p, pdf_pair e) {
    pdf_data data = pdf_stream_data(p, e.value);
    packet x = {.depth = 0};
    if (!data.plain || data.bytes.size > MAX_PACKET ||
        !pdf_has_only(p, e.value, "Type Subtype Length Filter DecodeParms DL") ||
        !read_packet(p, buf_view(&data.bytes), &x)) {
        block_of_entry(p, "catalog", e, 0);
        buf_text(&p->labels, "metadata XMP");
    } else if (x.out.size > 0) {
        (void)block_begin(p, "xmp", span_text(""));
        buf_text(&p->labels, "metadata XMP");
        buf_span(&p->content, buf_view(&x.out));
    }
    buf_free(&data.bytes);
    buf_free(&x.out);
    buf_free(&x.text);
}
