/* What a signature says of itself. */
#ifndef MLSS_SCHEME_INSPECT_H
#define MLSS_SCHEME_INSPECT_H

#include "message/message.h"

mlss_status claims_info(const claims *c, const mode *m, const envelope *e, mlss_info **info);

#endif
