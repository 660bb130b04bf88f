#include "base/library.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

/* The first pointer is filled in last, and so tells that all are. */
static mlss_status load(const library *l) {
    void *function = NULL;
    memcpy(&function, l->pointers, sizeof function);
    if (function != NULL) {
        return MLSS_OK;
    }
    void *handle = dlopen(l->soname, RTLD_LAZY | RTLD_LOCAL);
    if (handle == NULL) {
        return fail(MLSS_E_UNSUPPORTED, "it needs the library %s: %s", l->soname, dlerror());
    }
    size_t count = 0;
    while (l->names[count] != NULL) {
        count++;
    }
    for (size_t k = count; k-- > 0;) {
        function = dlsym(handle, l->names[k]);
        if (function == NULL) {
            (void)dlclose(handle);
            return fail(MLSS_E_UNSUPPORTED, "the library %s lacks %s", l->soname, l->names[k]);
        }
        memcpy((char *)l->pointers + k * sizeof function, &function, sizeof function);
    }
    return MLSS_OK;
}

mlss_status library_load(const library *l) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    (void)pthread_mutex_lock(&lock);
    mlss_status status = load(l);
    (void)pthread_mutex_unlock(&lock);
    return status;
}
