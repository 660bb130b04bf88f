#ifndef MLSS_SPLIT_ARCHIVE_ARCHIVE_H
#define MLSS_SPLIT_ARCHIVE_ARCHIVE_H

#include "split/split.h"

#define TRAIT_ARCHIVE "archive"            /* "tar" or "zip" */
#define TRAIT_FIRST_MEMBER ".first member" /* of a zip file, if it says what the file is */

extern const splitter archive_splitter;

#endif
