/* The two headers of a member, for zip.c. */
#ifndef MLSS_UNPACK_ZIP_HEADER_H
#define MLSS_UNPACK_ZIP_HEADER_H

#include "unpack/zip.h"

#define zip_damaged(cause) fail(MLSS_E_FORMAT, "the zip file is damaged: %s", cause)

/* Replaces the content of `out` with a range of the file. */
mlss_status zip_fetch(const zip *z, uint64_t offset, uint64_t size, buf *out);

/* Reads the next entry of the central directory into a zeroed member. */
mlss_status zip_central_header(zip *z, cursor *directory, zip_member *m);

/* Compares the local header and the data descriptor with that, and finds the member's data and its
 * end. What follows the member starts at `limit`. */
mlss_status zip_local_header(zip *z, zip_member *m, uint64_t limit, buf *scratch);

#endif
