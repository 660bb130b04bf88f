/* archive: the members of a tar or zip file. They are entries, so src/entries/archive finds the
 * blocks. */
#include "split/archive/archive.h"

#include "unpack/tar.h"
#include "unpack/zip.h"

static bool recognises(const char *path, span head) {
    (void)path;
    return tar_recognises(head) || span_starts(head, span_text(ZIP_MAGIC));
}

static const char *objection(span signed_traits, span current, mlss_verdict verdict) {
    (void)verdict;
    if (trait_differs(signed_traits, current, TRAIT_ARCHIVE)) {
        return "tar and zip files are not unpacked alike";
    }
    return trait_differs(signed_traits, current, TRAIT_FIRST_MEMBER)
               ? "it starts with another member, and some programs look there for what it is"
               : NULL;
}

const splitter archive_splitter = {.name = "archive",
                                   .unit = "block",
                                   .flags = SPLIT_PACKED | SPLIT_MEMBERS,
                                   .default_size = 1 << 16,
                                   .min_size = 1 << 10,
                                   .max_size = 1 << 20,
                                   .recognises = recognises,
                                   .fallback = "chunks",
                                   .objection = objection};
