#include "report/report.h"

mlss_status html_write(const full_report *r, const mlss_input *input, const subject *s,
                       const char *path) {
    (void)r;
    (void)input;
    (void)s;
    return fail(MLSS_E_UNSUPPORTED, "cannot write %s: pages are not built yet", path);
}
