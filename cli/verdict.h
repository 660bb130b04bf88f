/* What verify prints about one input. */
#ifndef MLSS_CLI_VERDICT_H
#define MLSS_CLI_VERDICT_H

#include <mlss/mlss.h>

#include <stdbool.h>
#include <string.h>

/* `searched` is false after --no-locate. */
void verdict_as_text(const char *input, const mlss_report *report, bool searched);
void verdict_as_json(const char *input, const mlss_report *report);

/* For an input that could not be checked. */
void failure_as_json(const char *input, const char *message);

/* The text of a tree's change is the library's own account of it, and holds none of the data. */
static inline bool is_tree(const mlss_info *info) {
    return strncmp(info->split, "tree", strlen("tree")) == 0;
}

#endif
