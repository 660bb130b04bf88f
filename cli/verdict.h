/* What verify prints about one input. */
#ifndef MLSS_CLI_VERDICT_H
#define MLSS_CLI_VERDICT_H

#include <mlss/mlss.h>

#include <stdbool.h>

/* `searched` is false after --no-locate. */
void verdict_as_text(const char *input, const mlss_report *report, bool searched);
void verdict_as_json(const char *input, const mlss_report *report);

/* For an input that could not be checked. */
void failure_as_json(const char *input, const char *message);

#endif
