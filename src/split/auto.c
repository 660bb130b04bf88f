/* What `auto` makes of an input. The choice is signed, so these rules are free to improve. */
#include "split/table.h"

#include <strings.h>

#define TEXT_SAMPLE ((size_t)1 << 16)

static bool has_extension(const char *path, const char *extensions) {
    const char *extension = path != NULL ? strrchr(path, '.') : NULL;
    for (const char *at = extensions; extension != NULL && at != NULL && *at != 0;
         at = strchr(at, ' ') + 1) {
        if (strncasecmp(at, extension, strlen(extension)) == 0 &&
            strcspn(at, " ") == strlen(extension)) {
            return true;
        }
    }
    return false;
}

/* 0 if nothing speaks for the format, and more the surer the sign is. */
static int sign_of(const splitter_row *row, const char *path, span head) {
    if ((row->magic != NULL && span_starts(head, span_text(row->magic))) ||
        (row->splitter != NULL && row->splitter->recognises != NULL &&
         row->splitter->recognises(path, head))) {
        return 3;
    }
    cursor text = cursor_on(head);
    (void)cursor_take(&text, text_bom(TEXT_8BIT, head));
    return has_extension(path, row->extensions)
               ? 2
               : row->opening != NULL && span_starts(text.rest, span_text(row->opening));
}

const char *auto_structured(const char *path, span head) {
    const char *name = NULL;
    int surest = 0;
    for (const splitter_row *row = splitter_table; row->name != NULL; row++) {
        int sign = sign_of(row, path, head);
        name = sign > surest ? row->name : name;
        surest = MAX(surest, sign);
    }
    return name;
}

/* Disk images, databases and arrays of numbers are changed in place, and are not among these. */
static bool shifts_when_edited(span head) {
#define MAGIC(offset, text)                                                                        \
    { offset, sizeof(text) - 1, text }
    static const struct {
        size_t offset, size;
        const char *bytes;
    } magics[] = {
        /* pictures and documents */
        MAGIC(0, "\xff\xd8\xff"), MAGIC(0, "\x89PNG"), MAGIC(0, "GIF8"), MAGIC(0, "II*\0"),
        MAGIC(0, "MM\0*"), MAGIC(0, "8BPS"), MAGIC(4, "JXL "), MAGIC(4, "jP  "), MAGIC(0, "%PDF-"),
        /* video and sound: MP4 with its kin, Matroska, and AVI, WAV and WebP as RIFF */
        MAGIC(4, "ftyp"), MAGIC(4, "moov"), MAGIC(0, "\x1a\x45\xdf\xa3"), MAGIC(0, "RIFF"),
        MAGIC(0, "FORM"), MAGIC(0, "OggS"), MAGIC(0, "fLaC"), MAGIC(0, "ID3"), MAGIC(0, "\xff\xfb"),
        MAGIC(0, "FLV\1"), MAGIC(0, "\0\0\1\xba"), MAGIC(0, "\x30\x26\xb2\x75"),
        /* programs: ELF, PE, Mach-O, Java and WebAssembly */
        MAGIC(0, "\177ELF"), MAGIC(0, "MZ\x90"), MAGIC(0, "MZx"), MAGIC(0, "MZP"),
        MAGIC(1, "\xfa\xed\xfe"), MAGIC(0, "\xca\xfe\xba\xbe"), MAGIC(0, "\0asm"),
        /* packages: ar and deb, rpm, cpio, zip, 7z, rar and cab */
        MAGIC(0, "!<arch>\n"), MAGIC(0, "\xed\xab\xee\xdb"), MAGIC(0, "07070"), MAGIC(0, "PK\3\4"),
        MAGIC(0, "7z\xbc\xaf"), MAGIC(0, "Rar!\x1a"), MAGIC(0, "MSCF"), MAGIC(257, "ustar")};
#undef MAGIC
    bool found = false;
    for (size_t k = 0; k < COUNT_OF(magics); k++) {
        found |= head.size >= magics[k].offset + magics[k].size &&
                 memcmp(head.data + magics[k].offset, magics[k].bytes, magics[k].size) == 0;
    }
    return found;
}

const splitter *auto_plain(span head) {
    text_form form = text_detect(head);
    size_t width = form.encoding == TEXT_8BIT ? 1 : 2;
    size_t low = form.encoding == TEXT_UTF16BE;
    size_t size = MIN(head.size, TEXT_SAMPLE);
    size_t controls = 0;
    size_t zeros = 0;
    bool has_line_end = false;
    for (size_t at = form.bom; at + width <= size; at += width) {
        uint8_t c = head.data[at + low];
        if (c >= ' ' || (width == 2 && head.data[at + 1 - low] != 0)) {
            continue;
        }
        zeros += c == 0;
        has_line_end |= c == '\n' || c == '\r';
        controls += strchr("\b\t\n\v\f\r\x1a\x1b", c) == NULL;
    }
    /* A log may hold a stray NUL. One endless line would locate nothing. */
    bool useful = has_line_end ? zeros * 256 <= size + 192 : zeros == 0 && head.size < TEXT_SAMPLE;
    bool pdf = span_starts(head, span_text("%PDF-"));
    return controls * 32 <= size && useful && !pdf ? &lines_splitter
           : shifts_when_edited(head)              ? &chunks_splitter
                                                   : &bytes_splitter;
}
