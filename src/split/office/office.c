/* Word, Excel and OpenDocument files: telling which one it is. */
#include "split/office/package.h"
#include "split/parse.h"

#include <strings.h>

#define MEDIA_TYPE "application/vnd.oasis.opendocument."
#define COMPOUND_MAGIC "\xD0\xCF\x11\xE0" /* what a password makes of a .docx or .xlsx */
#define MAX_MANIFEST_SIZE ((uint64_t)1 << 20)

/* ---- For `auto` ---------------------------------------------------------------------------- */

static bool has_office_extension(const char *path) {
    static const char *const extensions[] = {".docx", ".docm", ".dotx", ".dotm", ".xlsx", ".xlsm",
                                             ".xltx", ".xltm", ".odt",  ".ott",  ".ods",  ".ots"};
    const char *extension = path != NULL ? strrchr(path, '.') : NULL;
    for (size_t k = 0; extension != NULL && k < COUNT_OF(extensions); k++) {
        if (strcasecmp(extension, extensions[k]) == 0) {
            return true;
        }
    }
    return false;
}

/* The data of a member whose size only follows it, with that descriptor. */
static void skip_to_next_header(cursor *c) {
    span rest = c->rest;
    for (size_t at = 0; at + 28 <= rest.size; at++) {
        cursor size = cursor_on(span_of(rest.data + at + 8, 4));
        if (memcmp(rest.data + at, "PK\7\10", 4) == 0 && zip_integer(&size, 4) == at) {
            (void)cursor_take(c, at + (memcmp(rest.data + at + 16, "PK", 2) == 0 ? 16 : 24));
            return;
        }
    }
    c->failed = true;
}

/* Goes from header to header, since a search would find the parts of a document inside a zip. */
static bool recognises(const char *path, span head) {
    cursor c = cursor_on(head);
    if (!span_starts(head, span_text(ZIP_MAGIC))) {
        return span_starts(head, span_text(COMPOUND_MAGIC)) && has_office_extension(path);
    }
    while (!c.failed && span_starts(c.rest, span_text(ZIP_MAGIC))) {
        (void)cursor_take(&c, 6);
        uint64_t flags = zip_integer(&c, 2);
        uint64_t method = zip_integer(&c, 2);
        (void)cursor_take(&c, 8);
        uint64_t size = zip_integer(&c, 4);
        (void)cursor_take(&c, 4);
        uint64_t name_size = zip_integer(&c, 2);
        uint64_t extras_size = zip_integer(&c, 2);
        span name = cursor_take(&c, name_size);
        (void)cursor_take(&c, extras_size);
        if (text_matches("word/document*.xml", name) || text_matches("xl/workbook.xml", name) ||
            text_matches("xl/worksheets/*.xml", name)) {
            return true;
        }
        if (text_matches("mimetype", name)) {
            return method != ZIP_STORED || (flags & 1)
                       ? has_office_extension(path)
                       : span_starts(c.rest, span_text(MEDIA_TYPE "text")) ||
                             span_starts(c.rest, span_text(MEDIA_TYPE "spreadsheet"));
        }
        if (flags & ZIP_HAS_DESCRIPTOR) {
            skip_to_next_header(&c);
        } else {
            (void)cursor_take(&c, size);
        }
    }
    bool saw_all = !c.failed && span_starts(c.rest, span_text("PK\1\2"));
    return !saw_all && has_office_extension(path);
}

/* ---- Parsing ------------------------------------------------------------------------------- */

static mlss_status read_small(package *p, const char *name, buf *out) {
    const part *found = package_find(p, span_text(name));
    out->size = 0;
    return found != NULL && found->member->size <= MAX_MANIFEST_SIZE
               ? zip_read_all(&p->zip, found->member, out)
               : MLSS_OK;
}

static mlss_status split_open_document(package *p, part *content, buf *bytes) {
    TRY(read_small(p, "META-INF/manifest.xml", bytes));
    if (text_matches("*<manifest:encryption-data*", buf_view(bytes))) {
        return fail(MLSS_E_FORMAT, "the document is encrypted");
    }
    TRY(read_small(p, "mimetype", bytes));
    if (span_starts(buf_view(bytes), span_text(MEDIA_TYPE "text"))) {
        return split_odt(p, content);
    }
    return span_starts(buf_view(bytes), span_text(MEDIA_TYPE "spreadsheet"))
               ? split_ods(p, content)
               : fail(MLSS_E_FORMAT, "it is neither a text document nor a spreadsheet");
}

static mlss_status split_open_xml(package *p, relations *r) {
    part *start = NULL;
    TRY(relations_read(p, span_text(""), r));
    TRY(relation_part(p, r, relation_by_type(r, "/officeDocument"), &start));
    start = start != NULL ? start : package_find(p, span_text("word/document.xml"));
    start = start != NULL ? start : package_find(p, span_text("xl/workbook.xml"));
    if (start != NULL && text_matches("word/*", start->name)) {
        return split_docx(p, start);
    }
    return start != NULL && text_matches("xl/*", start->name)
               ? split_xlsx(p, start)
               : fail(MLSS_E_FORMAT, "it is no .docx, .xlsx, .odt or .ods file");
}

static mlss_status split_package(package *p) {
    part *content = package_find(p, span_text("content.xml"));
    bool is_open_document = content != NULL && package_find(p, span_text("mimetype")) != NULL;
    zip_irregular(&p->zip, is_open_document && package_find(p, span_text("_rels/.rels")) != NULL,
                  "it is both an OpenDocument and an Office Open XML file");
    buf bytes = {0};
    relations r = {0};
    mlss_status status =
        is_open_document ? split_open_document(p, content, &bytes) : split_open_xml(p, &r);
    relations_free(&r);
    buf_free(&bytes);
    return status == MLSS_OK ? split_other_parts(p) : status;
}

static mlss_status parse(const document *doc, sink *out) {
    if (span_starts(doc->data, span_text(COMPOUND_MAGIC))) {
        return fail(MLSS_E_FORMAT, "it is encrypted, or in the older binary format");
    }
    package p;
    mlss_status status = package_open(&p, doc, out);
    status = status == MLSS_OK ? split_package(&p) : status;
    if (status == MLSS_OK && p.zip.irregular != NULL) {
        traits_add(doc->traits, TRAIT_IRREGULAR, p.zip.irregular);
    }
    package_close(&p);
    return status;
}

/* The patterns are signed, because an empty cell is a block only where it is a field. */
static mlss_status configure_form(const char *const *patterns, split_spec *spec) {
    for (; *patterns != NULL; patterns++) {
        if (is_number_list(*patterns)) {
            return fail(MLSS_E_USAGE, "name the fields of an Office file by their labels, such as "
                                      "\"Sheet1!B7\" or \"table 1, row 2, cell 2\"");
        }
        write_word(&spec->argument, *patterns);
    }
    return buf_status(&spec->argument);
}

const splitter office_splitter = {
    .name = "office",
    .unit = "block",
    .flags = SPLIT_PACKED | SPLIT_SHIFTS | SPLIT_LISTED | SPLIT_EDITABLE | SPLIT_NAMED,
    .recognises = recognises,
    .fallback = "chunks",
    .parse = parse,
    .configure_form = configure_form,
};
