/* The logs beside an SQLite database, which change what a reader sees in it. They count under any
 * splitter, so even a build without SQLite knows them. */
#ifndef MLSS_INPUT_COMPANIONS_H
#define MLSS_INPUT_COMPANIONS_H

#include "input/division.h"

/* A signature with this trait covers the live logs, and no dead one. Without it, one of `sqlite`
 * covers both, and any other neither. */
#define TRAIT_LOGS ".logs"

/* Whether the open source starts as a database does. A stream must have been peeked at. */
mlss_status source_is_database(const source *s, bool *found);

/* Keeps the live logs. Their digest takes in the dead ones too if `with_dead` is set. */
mlss_status division_read_companions(division *s, bool with_dead);

bool division_has_live_log(const division *s);

/* ---- live_logs.c: whether SQLite would take anything from a log, as its file format says ---- */

bool journal_is_live(span journal);

/* A write-ahead log is dead if its committed pages are all in the database already. */
mlss_status wal_is_live(span wal, const source *database, bool *live);

#endif
