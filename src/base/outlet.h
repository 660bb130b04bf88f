/* An output that is written to, and never replaced: a pipe, a terminal, or an open descriptor. */
#ifndef MLSS_BASE_OUTLET_H
#define MLSS_BASE_OUTLET_H

#include "base/bytes.h"

typedef enum outlet_kind {
    NO_OUTLET,
    OUTLET_BY_NAME, /* a pipe, a character device, or another process's descriptor */
    OUTLET_AT_END,  /* one of our descriptors, where writing overwrites nothing */
    OUTLET_INSIDE   /* one that stands before the end of its file */
} outlet_kind;

typedef struct outlet {
    outlet_kind kind;
    int fd;      /* for the last two kinds */
    bool linked; /* the name is a link to /dev/fd/N, as /dev/stdout is */
} outlet;

outlet outlet_at(const char *path);

/* One of our descriptors is written where it stands. To open its name would start at 0. */
mlss_status outlet_write(const outlet *o, const char *path, span data);

/* The length of `path` up to and including its last slash. */
size_t directory_length(const char *path);

#endif
