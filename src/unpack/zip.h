/* The members of a zip file, in any order, without holding the file in memory.
 *
 * zip.c reads the headers, because libarchive mends or skips just what makes two programs
 * disagree, and gives names that depend on the locale. zip_data.c has libarchive unpack the bytes.
 * docs/format/unpack.md states the rules. */
#ifndef MLSS_UNPACK_ZIP_H
#define MLSS_UNPACK_ZIP_H

#include "base/bytes.h"

#define ZIP_MAGIC "PK\3\4"

typedef struct zip_source {
    uint64_t size;
    /* Reads exactly `size` bytes. It is never asked for any past the end. */
    mlss_status (*read_at)(const void *context, uint64_t offset, void *out, size_t size);
    const void *context;
} zip_source;

/* `*data` must outlive the source. */
zip_source zip_source_of(const span *data);

typedef enum zip_kind { ZIP_FILE, ZIP_DIRECTORY, ZIP_LINK } zip_kind;

typedef struct zip_member {
    span name;      /* as stored: any bytes. A directory's ends with a slash. */
    bool code_page; /* the name is not ASCII, and is not marked as UTF-8 */
    span comment;
    zip_kind kind;        /* the bytes of a link are its target */
    uint32_t permissions; /* up to 07777; made up from the read-only bit if none are stored */
    bool from_unix;       /* else most programs ignore the permissions */
    uint8_t system;       /* where it was made */
    uint16_t mode;        /* as stored, or 0 */
    bool has_owner;
    uint64_t user, group;
    uint64_t size;
    uint64_t offset, end; /* in the file: from its local header to the end of its data descriptor */

    /* For zip_data.c. */
    uint64_t data_offset, packed_size;
    uint32_t crc;
    uint16_t method, flags;
} zip_member;

typedef struct zip {
    zip_source source;
    zip_member *members; /* in the order of the file */
    size_t count;
    span comment;
    /* A clause for TRAIT_IRREGULAR, or NULL. Reading a member may set it, so it is final only when
     * each has been read to its end, directories too. */
    const char *irregular;
    buf tail, directory; /* what the spans point into */
} zip;

/* Fails with MLSS_E_FORMAT if the file is damaged or encrypted, and with MLSS_E_LIMIT for a bomb.
 * Call zip_close either way. */
mlss_status zip_open(zip *z, zip_source source);
void zip_close(zip *z);

/* Keeps the first clause. */
static inline void zip_irregular(zip *z, bool condition, const char *clause) {
    if (condition && z->irregular == NULL) {
        z->irregular = clause;
    }
}

/* Gives a member's bytes to `take`, a buffer at a time, and stops at its first failure. There are
 * never more than member->size. Only MLSS_OK says that they were whole and matched their checksum.
 * `take` may read another member. */
typedef mlss_status (*zip_taker)(void *context, span bytes);
mlss_status zip_read(zip *z, const zip_member *member, zip_taker take, void *context);

/* Appends the bytes of a small member, such as a link. Check its size first. */
mlss_status zip_read_all(zip *z, const zip_member *member, buf *out);

/* The little-endian integer of `size` bytes that comes next. */
static inline uint64_t zip_integer(cursor *c, size_t size) {
    span bytes = cursor_take(c, size);
    uint64_t value = 0;
    for (size_t k = bytes.size; k > 0; k--) {
        value = value << 8 | bytes.data[k - 1];
    }
    return value;
}

enum { ZIP_STORED = 0, ZIP_DEFLATE = 8, ZIP_BZIP2 = 12, ZIP_LZMA = 14, ZIP_ZSTD = 93 };
enum { ZIP_HAS_DESCRIPTOR = 1 << 3, ZIP_UTF8 = 1 << 11 };

#endif
