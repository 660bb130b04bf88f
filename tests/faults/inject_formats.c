/* Allocators for expat, zlib and SQLite. libpng and cmark already allocate through mlss. */
#include "inject.h"

#include <expat.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <zlib.h>

static void *format_realloc(void *old, size_t size) {
    return fault_hits(CALL_FORMAT_ALLOC) ? NULL : real_realloc(old, size);
}

static void *format_malloc(size_t size) {
    return format_realloc(NULL, size);
}

WRAP(XML_Parser, XML_ParserCreate, const XML_Char *encoding) {
    static const XML_Memory_Handling_Suite suite = {format_malloc, format_realloc, real_free};
    return XML_ParserCreate_MM(encoding, &suite, NULL);
}

static void *zlib_alloc(void *arg, unsigned count, unsigned size) {
    (void)arg;
    return format_malloc((size_t)count * size);
}

static void zlib_free(void *arg, void *memory) {
    (void)arg;
    real_free(memory);
}

WRAP(int, inflateInit_, z_stream *stream, const char *version, int size) {
    stream->zalloc = zlib_alloc;
    stream->zfree = zlib_free;
    return real_inflateInit_(stream, version, size);
}

static sqlite3_mem_methods sqlite_own;

static void *sqlite_malloc(int size) {
    return fault_hits(CALL_FORMAT_ALLOC) ? NULL : sqlite_own.xMalloc(size);
}

static void *sqlite_realloc(void *old, int size) {
    return fault_hits(CALL_FORMAT_ALLOC) ? NULL : sqlite_own.xRealloc(old, size);
}

__attribute__((constructor)) static void install(void) {
    int result = sqlite3_config(SQLITE_CONFIG_GETMALLOC, &sqlite_own);
    sqlite3_mem_methods ours = sqlite_own;
    ours.xMalloc = sqlite_malloc;
    ours.xRealloc = sqlite_realloc;
    if (result != SQLITE_OK || sqlite3_config(SQLITE_CONFIG_MALLOC, &ours) != SQLITE_OK) {
        abort();
    }
}
