#include "report/report.h"

mlss_status html_write(const full_report *r, const char *input_name, const subject *s,
                       const char *path) {
    (void)r;
    (void)input_name;
    (void)s;
    return fail(MLSS_E_UNSUPPORTED, "cannot write %s: pages are not built yet", path);
}
