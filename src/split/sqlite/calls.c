#include "split/sqlite/calls.h"

sqlite_calls libsqlite = {SQLITE_CALLS(LIBRARY_ADDRESS)};

mlss_status libsqlite_load(void) {
    static const char *const names[] = {SQLITE_CALLS(LIBRARY_NAME) NULL};
    return library_load(&(library){MLSS_SQLITE3_SONAME, names, &libsqlite});
}
