/* Small inputs for every splitter and mode, each with enough blocks for a real matrix. */
#ifndef MLSS_TESTS_SAMPLES_H
#define MLSS_TESTS_SAMPLES_H

#include "testing.h"

typedef enum version {
    AS_SIGNED,
    EDITED, /* one item changed, one gone and one moved */
    CUT     /* the second half is lost, so that a format no longer parses */
} version;

typedef enum delivery { AS_PATH, AS_PIPE, AS_BLOCKS, AS_SHARDS } delivery;

typedef struct sample sample;

struct sample {
    const char *path;
    void (*make)(const sample *s, version v);
    const char *head, *before, *after, *tail; /* of a text: around all items, and around each */
    unsigned items;                           /* or 0 for a few dozen */
    mlss_sign_options options;                /* d is 2 unless set */
    delivery delivery;
    bool salvages;
    bool repairs; /* from recovery data if the options make any, and else from a second copy */
};

extern const sample samples[];
extern const size_t sample_count;

/* The first sample with this path. */
const sample *sample_named(const char *path);

void make_text(const sample *s, version v);
void make_tree(const sample *s, version v);

void put_file(const char *path, span content);
void remove_all(const char *path);

#endif
