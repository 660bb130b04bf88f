#include "unpack/decoder.h"

#include "base/library.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#define GZIP_WRAPPER 16

#define XZ_CALLS(X) X(lzma_stream_decoder) X(lzma_code) X(lzma_end)
#define BZIP2_CALLS(X) X(BZ2_bzDecompressInit) X(BZ2_bzDecompress) X(BZ2_bzDecompressEnd)
#define ZSTD_CALLS(X)                                                                              \
    X(ZSTD_createDStream) X(ZSTD_decompressStream) X(ZSTD_getErrorCode) X(ZSTD_freeDStream)

static struct { XZ_CALLS(LIBRARY_POINTER) } xz;

static struct { BZIP2_CALLS(LIBRARY_POINTER) } bzip2;

static struct { ZSTD_CALLS(LIBRARY_POINTER) } zstd;

struct decoder {
    compression format; /* none until there is a state to release */
    union {
        z_stream gzip;
        lzma_stream xz;
        bz_stream bzip2;
        ZSTD_DStream *zstd;
    };
};

typedef enum outcome { GOES_ON, ENDED, DAMAGED, NO_MEMORY, TOO_LARGE } outcome;

static mlss_status load(compression format) {
    static const char *const xz_names[] = {XZ_CALLS(LIBRARY_NAME) NULL};
    static const char *const bzip2_names[] = {BZIP2_CALLS(LIBRARY_NAME) NULL};
    static const char *const zstd_names[] = {ZSTD_CALLS(LIBRARY_NAME) NULL};
    static const library libraries[] = {[COMPRESSION_XZ] = {"liblzma.so.5", xz_names, &xz},
                                        [COMPRESSION_BZIP2] = {"libbz2.so.1", bzip2_names, &bzip2},
                                        [COMPRESSION_ZSTD] = {"libzstd.so.1", zstd_names, &zstd}};
    return format == COMPRESSION_GZIP ? MLSS_OK : library_load(&libraries[format]);
}

static bool start(decoder *d, compression format) {
    switch (format) {
    case COMPRESSION_GZIP:
        return inflateInit2(&d->gzip, GZIP_WRAPPER + MAX_WBITS) == Z_OK;
    case COMPRESSION_XZ:
        return xz.lzma_stream_decoder(&d->xz, DECODER_MEMORY, 0) == LZMA_OK;
    case COMPRESSION_BZIP2:
        return bzip2.BZ2_bzDecompressInit(&d->bzip2, 0, 0) == BZ_OK;
    default:
        d->zstd = zstd.ZSTD_createDStream(); /* its windows are at most 128 MiB */
        return d->zstd != NULL;
    }
}

mlss_status decoder_new(compression format, decoder **out) {
    *out = NULL;
    TRY(load(format));
    *out = calloc(1, sizeof **out);
    if (*out == NULL || !start(*out, format)) {
        return fail_memory();
    }
    (*out)->format = format;
    return MLSS_OK;
}

static void advance(decoder_step *step, size_t in_left, size_t room_left) {
    step->in = span_of(step->in.data + (step->in.size - in_left), in_left);
    step->out += step->room - room_left;
    step->room = room_left;
}

static outcome run_gzip(z_stream *z, decoder_step *step) {
    z->next_in = step->in.data;
    z->avail_in = (uInt)step->in.size;
    z->next_out = step->out;
    z->avail_out = (uInt)step->room;
    int result = inflate(z, Z_NO_FLUSH);
    advance(step, z->avail_in, z->avail_out);
    return result == Z_OK || result == Z_BUF_ERROR ? GOES_ON
           : result == Z_STREAM_END                ? ENDED
           : result == Z_MEM_ERROR                 ? NO_MEMORY
                                                   : DAMAGED;
}

static outcome run_xz(lzma_stream *z, decoder_step *step) {
    z->next_in = step->in.data;
    z->avail_in = step->in.size;
    z->next_out = step->out;
    z->avail_out = step->room;
    lzma_ret result = xz.lzma_code(z, LZMA_RUN);
    advance(step, z->avail_in, z->avail_out);
    return result == LZMA_OK || result == LZMA_BUF_ERROR ? GOES_ON
           : result == LZMA_STREAM_END                   ? ENDED
           : result == LZMA_MEM_ERROR                    ? NO_MEMORY
           : result == LZMA_MEMLIMIT_ERROR               ? TOO_LARGE
                                                         : DAMAGED;
}

static outcome run_bzip2(bz_stream *z, decoder_step *step) {
    memcpy(&z->next_in, &step->in.data, sizeof z->next_in); /* it lacks const, and only reads */
    z->avail_in = (unsigned)step->in.size;
    z->next_out = (char *)step->out;
    z->avail_out = (unsigned)step->room;
    int result = bzip2.BZ2_bzDecompress(z);
    advance(step, z->avail_in, z->avail_out);
    return result == BZ_OK           ? GOES_ON
           : result == BZ_STREAM_END ? ENDED
           : result == BZ_MEM_ERROR  ? NO_MEMORY
                                     : DAMAGED;
}

static outcome run_zstd(ZSTD_DStream *z, decoder_step *step) {
    ZSTD_inBuffer in = {step->in.data, step->in.size, 0};
    ZSTD_outBuffer out = {step->out, step->room, 0};
    size_t result = zstd.ZSTD_decompressStream(z, &out, &in);
    advance(step, in.size - in.pos, out.size - out.pos);
    ZSTD_ErrorCode error = zstd.ZSTD_getErrorCode(result);
    return result == 0                                         ? ENDED
           : error == ZSTD_error_no_error                      ? GOES_ON
           : error == ZSTD_error_memory_allocation             ? NO_MEMORY
           : error == ZSTD_error_frameParameter_windowTooLarge ? TOO_LARGE
                                                               : DAMAGED;
}

mlss_status decoder_run(decoder *d, decoder_step *step) {
    outcome result = d->format == COMPRESSION_GZIP    ? run_gzip(&d->gzip, step)
                     : d->format == COMPRESSION_XZ    ? run_xz(&d->xz, step)
                     : d->format == COMPRESSION_BZIP2 ? run_bzip2(&d->bzip2, step)
                                                      : run_zstd(d->zstd, step);
    step->ended = result == ENDED;
    switch (result) {
    case DAMAGED:
        return fail(MLSS_E_FORMAT, "the compressed data is damaged");
    case NO_MEMORY:
        return fail_memory();
    case TOO_LARGE:
        return fail(MLSS_E_LIMIT, "it needs %d MiB of memory or more to unpack",
                    (int)(DECODER_MEMORY >> 20));
    default:
        return MLSS_OK;
    }
}

void decoder_free(decoder *d) {
    switch (d != NULL ? d->format : COMPRESSION_NONE) {
    case COMPRESSION_GZIP:
        (void)inflateEnd(&d->gzip);
        break;
    case COMPRESSION_XZ:
        xz.lzma_end(&d->xz);
        break;
    case COMPRESSION_BZIP2:
        (void)bzip2.BZ2_bzDecompressEnd(&d->bzip2);
        break;
    case COMPRESSION_ZSTD:
        (void)zstd.ZSTD_freeDStream(d->zstd);
        break;
    default:
        break;
    }
    free(d);
}
