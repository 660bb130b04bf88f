/* The layout of a tar file: headers, data and padding, in blocks of 512 bytes. */
#include "unpack/library.h"
#include "unpack/stream.h"
#include "unpack/tar_header.h"

#define MAX_META_SIZE ((uint64_t)1 << 20) /* of one long name, set of records or sparse map */
#define MAX_ALL_META_SIZE ((uint64_t)1 << 30)
#define MAX_HEADERS (4 * UNPACK_MAX_MEMBERS)
#define MAP_GOES_ON_AT 482
#define MAP_BLOCK_GOES_ON_AT 504

static mlss_status too_many_headers(void) {
    return fail(MLSS_E_LIMIT, "the tar file has too many headers: the limits are 4,000,000, with "
                              "1 MiB of names and records in one and 1 GiB in all");
}

static void expect(tar *t, tar_part part, uint64_t size) {
    t->part = part;
    t->left = size;
    t->padding = (TAR_BLOCK_SIZE - size % TAR_BLOCK_SIZE) % TAR_BLOCK_SIZE;
}

static mlss_status expect_meta(tar *t, tar_part part, buf *meta, uint64_t size) {
    t->meta = meta;
    t->meta_size += size;
    expect(t, part, size);
    return size + meta->size > MAX_META_SIZE || t->meta_size > MAX_ALL_META_SIZE
               ? too_many_headers()
               : MLSS_OK;
}

static bool has_pending(const tar *t) {
    return t->long_name.size + t->long_link.size + t->records.size > 0;
}

static mlss_status give_member(tar *t, tar_event *out) {
    TRY(tar_read_member(t, &out->member));
    out->has_member = true;
    t->long_name.size = t->long_link.size = t->records.size = t->map.size = 0;
    expect(t, TAR_DATA, out->member.size);
    return MLSS_OK;
}

/* Some programs try each kind of compression before they try tar. */
static void check_start(tar *t) {
    span start = buf_view(&t->header);
    bool odd = compression_of(start) != COMPRESSION_NONE;
    for (size_t k = 0; k < COMPRESSION_HEAD_SIZE; k++) {
        odd |= start.data[k] != 0 && start.data[k] < ' ';
    }
    tar_irregular(t, odd, "the tar file starts like a file of another format");
}

static mlss_status take_header(tar *t, tar_event *out) {
    if (is_zeros(buf_view(&t->header))) {
        t->part = TAR_END;
        t->end_offset = t->offset;
        return has_pending(t) ? tar_damaged("its last header has no member") : MLSS_OK;
    }
    if (t->headers++ == 0) {
        check_start(t);
    }
    TRY(t->headers > MAX_HEADERS ? too_many_headers() : tar_read_numbers(t, &out->member));
    uint8_t type = t->header.data[TAR_TYPE_AT];
    buf *meta = type == 'L'   ? &t->long_name
                : type == 'K' ? &t->long_link
                : type == 'x' ? &t->records
                : type == 'g' ? &t->map
                              : NULL;
    if (meta != NULL) {
        bool mixed = type == 'L' || type == 'K' ? t->records.size > 0 : has_pending(t);
        tar_irregular(t, mixed || meta->size > 0 || out->member.size == 0,
                      "a member of the tar file has rival extended headers");
        meta->size = 0;
        return expect_meta(t, TAR_META, meta, out->member.size);
    }
    return type == TAR_OLD_SPARSE && t->header.data[MAP_GOES_ON_AT] != 0
               ? expect_meta(t, TAR_MAP, &t->map, TAR_BLOCK_SIZE)
               : give_member(t, out);
}

static mlss_status take_map_block(tar *t, tar_event *out) {
    if (t->map.data[t->map.size - TAR_BLOCK_SIZE + MAP_BLOCK_GOES_ON_AT] != 0) {
        return expect_meta(t, TAR_MAP, &t->map, TAR_BLOCK_SIZE);
    }
    TRY(tar_read_numbers(t, &out->member));
    return give_member(t, out);
}

/* Moves on from the parts that are complete. It leaves the header's bytes where they are. */
static mlss_status settle(tar *t) {
    if (t->left == 0 && (t->part == TAR_META || t->part == TAR_DATA)) {
        TRY(t->part == TAR_META && t->meta == &t->map ? tar_read_global(t) : MLSS_OK);
        t->part = TAR_PADDING;
        t->left = t->padding;
    }
    if (t->left == 0 && t->part == TAR_PADDING) {
        t->part = TAR_HEADER;
        t->header.size = 0;
    }
    return MLSS_OK;
}

mlss_status tar_step(tar *t, cursor *input, tar_event *out) {
    out->has_member = false;
    out->data = (span){0};
    t->left = t->part == TAR_HEADER ? TAR_BLOCK_SIZE - t->header.size
              : t->part == TAR_END  ? input->rest.size
                                    : t->left;
    span bytes = cursor_take(input, MIN(t->left, input->rest.size));
    t->left -= bytes.size;
    t->offset += bytes.size;
    if (t->part == TAR_DATA) {
        out->data = bytes;
    } else if (t->part == TAR_PADDING || t->part == TAR_END) {
        tar_irregular(t, !is_zeros(bytes),
                      t->part == TAR_END ? "there is data after the end of the tar file"
                                         : "there is data between the members of the tar file");
    } else {
        buf *into = t->part == TAR_HEADER ? &t->header : t->meta;
        buf_span(into, bytes);
        TRY(buf_status(into));
        if (t->left == 0 && t->part != TAR_META) {
            TRY(t->part == TAR_HEADER ? take_header(t, out) : take_map_block(t, out));
        }
    }
    return settle(t);
}

mlss_status tar_finish(tar *t) {
    bool between = t->part == TAR_HEADER && t->header.size == 0 && !has_pending(t);
    if (t->part != TAR_END && (!between || t->headers == 0)) {
        return tar_damaged("it is cut short");
    }
    tar_irregular(t, between || t->offset - t->end_offset < TAR_BLOCK_SIZE,
                  "the tar file lacks its end mark");
    return MLSS_OK;
}

void tar_close(tar *t) {
    buf *owned[] = {&t->comment, &t->header, &t->long_name, &t->long_link, &t->records,
                    &t->map,     &t->name,   &t->pairs,     &t->extended,  &t->other};
    for (size_t k = 0; k < COUNT_OF(owned); k++) {
        buf_free(owned[k]);
    }
}
