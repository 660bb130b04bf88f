/* The functions of SQLite that the splitter calls. */
#ifndef MLSS_SPLIT_SQLITE_CALLS_H
#define MLSS_SPLIT_SQLITE_CALLS_H

#include "base/library.h"

#include <sqlite3.h>

#define SQLITE_CALLS(X)                                                                            \
    X(sqlite3_close)                                                                               \
    X(sqlite3_collation_needed)                                                                    \
    X(sqlite3_column_blob)                                                                         \
    X(sqlite3_column_bytes)                                                                        \
    X(sqlite3_column_bytes16)                                                                      \
    X(sqlite3_column_double)                                                                       \
    X(sqlite3_column_int)                                                                          \
    X(sqlite3_column_int64)                                                                        \
    X(sqlite3_column_text)                                                                         \
    X(sqlite3_column_text16)                                                                       \
    X(sqlite3_column_type)                                                                         \
    X(sqlite3_create_collation)                                                                    \
    X(sqlite3_create_function)                                                                     \
    X(sqlite3_db_config)                                                                           \
    X(sqlite3_db_handle)                                                                           \
    X(sqlite3_deserialize)                                                                         \
    X(sqlite3_drop_modules)                                                                        \
    X(sqlite3_errcode)                                                                             \
    X(sqlite3_errmsg)                                                                              \
    X(sqlite3_exec)                                                                                \
    X(sqlite3_extended_errcode)                                                                    \
    X(sqlite3_finalize)                                                                            \
    X(sqlite3_limit)                                                                               \
    X(sqlite3_open_v2)                                                                             \
    X(sqlite3_prepare_v2)                                                                          \
    X(sqlite3_progress_handler)                                                                    \
    X(sqlite3_result_error)                                                                        \
    X(sqlite3_result_error_toobig)                                                                 \
    X(sqlite3_result_value)                                                                        \
    X(sqlite3_snprintf)                                                                            \
    X(sqlite3_step)                                                                                \
    X(sqlite3_stricmp)                                                                             \
    X(sqlite3_strlike)                                                                             \
    X(sqlite3_strnicmp)                                                                            \
    X(sqlite3_user_data)                                                                           \
    X(sqlite3_value_bytes)                                                                         \
    X(sqlite3_value_bytes16)                                                                       \
    X(sqlite3_value_type)                                                                          \
    X(sqlite3_wal_checkpoint_v2)

typedef struct sqlite_calls {
    SQLITE_CALLS(LIBRARY_POINTER)
} sqlite_calls;

extern sqlite_calls libsqlite; /* for use after libsqlite_load */

mlss_status libsqlite_load(void);

#endif
