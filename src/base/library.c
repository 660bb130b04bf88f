#include "base/library.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

static mlss_status load(library *l) {
    void *handle = dlopen(l->soname, RTLD_LAZY | RTLD_LOCAL);
    if (handle == NULL) {
        return fail(MLSS_E_UNSUPPORTED, "it needs the library %s: %s", l->soname, dlerror());
    }
    for (size_t k = 0; l->names[k] != NULL; k++) {
        void *function = dlsym(handle, l->names[k]);
        if (function == NULL) {
            (void)dlclose(handle);
            return fail(MLSS_E_UNSUPPORTED, "the library %s lacks %s", l->soname, l->names[k]);
        }
        memcpy((char *)l->pointers + k * sizeof function, &function, sizeof function);
    }
    l->loaded = true;
    return MLSS_OK;
}

mlss_status library_load(library *l) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    (void)pthread_mutex_lock(&lock);
    mlss_status status = l->loaded ? MLSS_OK : load(l);
    (void)pthread_mutex_unlock(&lock);
    return status;
}
