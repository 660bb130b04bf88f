/* A small directory that a fuzzer's input describes. The names are ours, so that no input can
 * reach outside the scratch folder. */
#ifndef MLSS_FUZZ_FOLDER_H
#define MLSS_FUZZ_FOLDER_H

#include "harness.h"

#define FOLDER_SLOTS 64

/* A file has 16 bytes for each unit of `size`. All are 0 but the one at 16 times `spot`. */
typedef struct slot {
    uint8_t kind, size, spot;
} slot;

typedef struct folder {
    slot slots[FOLDER_SLOTS];
} folder;

/* Each four bytes set one slot: its number, then its fields. */
void folder_edit(folder *f, span edits);

/* Appends the slot's relative path. */
void slot_path(size_t number, buf *out);

/* Writes the folder under a new name in the scratch folder, and opens it. */
mlss_input *folder_open(const folder *f, const char *name);

#endif
