#include "base/annex.h"

#include "base/bytes.h"
#include "base/system.h"
#include "base/work.h"

#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define STACK_SIZE ((size_t)1 << 18)

typedef struct errand {
    mlss_status (*task)(void *arg);
    void *arg;
    struct errand *next;
    sem_t done;
    mlss_status status;
    int error;
    char message[MESSAGE_SIZE];
} errand;

struct annex {
    pthread_mutex_t lock; /* guards all this */
    pthread_cond_t called;
    errand *waiting;
    unsigned errands, most_errands; /* waiting or running: now, and at the busiest moment */
    unsigned count;
    pthread_t threads[MAX_THREADS];
    bool closing;
};

static void *serve(void *arg);

/* A signal handler would write to the wrong descriptors here, so these threads take no signal. */
static bool add_thread(annex *a) {
    pthread_attr_t attributes;
    if (a->count == MAX_THREADS || pthread_attr_init(&attributes) != 0) {
        return false;
    }
    (void)pthread_attr_setstacksize(&attributes, STACK_SIZE);
    sigset_t all, before;
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&a->threads[a->count], &attributes, serve, a) == 0;
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL);
    (void)pthread_attr_destroy(&attributes);
    a->count += started;
    return started;
}

static void carry_out(errand *e) {
    e->status = e->task(e->arg);
    e->error = errno;
    if (e->status != MLSS_OK) {
        (void)snprintf(e->message, sizeof e->message, "%s", mlss_last_error());
    }
}

static void *serve(void *arg) {
    annex *a = arg;
    (void)pthread_mutex_lock(&a->lock);
    while (!a->closing) {
        errand *e = a->waiting;
        if (e == NULL) {
            (void)pthread_cond_wait(&a->called, &a->lock);
            continue;
        }
        a->waiting = e->next;
        /* A thread shares the table of the one that starts it, so only these can add to them. */
        if (a->count < a->most_errands && !add_thread(a)) {
            a->most_errands = 0;
        }
        (void)pthread_mutex_unlock(&a->lock);
        carry_out(e);
        (void)pthread_mutex_lock(&a->lock);
        a->errands--;
        (void)sem_post(&e->done);
    }
    (void)pthread_mutex_unlock(&a->lock);
    return NULL;
}

mlss_status annex_run(annex *a, mlss_status (*task)(void *arg), void *arg) {
    if (a == NULL) {
        return task(arg);
    }
    errand e = {.task = task, .arg = arg};
    (void)sem_init(&e.done, 0, 0);
    (void)pthread_mutex_lock(&a->lock);
    errand **last = &a->waiting;
    while (*last != NULL) {
        last = &(*last)->next;
    }
    *last = &e;
    a->errands++;
    a->most_errands = MAX(a->most_errands, a->errands);
    (void)pthread_mutex_unlock(&a->lock);
    (void)pthread_cond_signal(&a->called);
    while (sem_wait(&e.done) != 0) {
        /* a signal came */
    }
    (void)sem_destroy(&e.done);
    if (e.status != MLSS_OK) {
        set_error("%s", e.message);
    }
    errno = e.error;
    return e.status;
}

static mlss_status leave_table(void *left) {
    *(bool *)left = system_leave_descriptor_table();
    return MLSS_OK;
}

mlss_status annex_open(annex **out) {
    annex *a = *out = system_has_descriptor_tables ? malloc(sizeof *a) : NULL;
    if (a == NULL) {
        return system_has_descriptor_tables ? fail_memory() : MLSS_OK;
    }
    *a = (annex){.lock = PTHREAD_MUTEX_INITIALIZER, .called = PTHREAD_COND_INITIALIZER};
    (void)pthread_mutex_lock(&a->lock);
    bool started = add_thread(a);
    (void)pthread_mutex_unlock(&a->lock);
    bool left = false;
    if (!started || annex_run(a, leave_table, &left) != MLSS_OK || !left) {
        annex_close(a);
        *out = NULL;
    }
    return MLSS_OK;
}

void annex_close(annex *a) {
    if (a == NULL) {
        return;
    }
    (void)pthread_mutex_lock(&a->lock);
    a->closing = true;
    (void)pthread_mutex_unlock(&a->lock);
    (void)pthread_cond_broadcast(&a->called);
    for (unsigned i = 0; i < a->count; i++) {
        (void)pthread_join(a->threads[i], NULL);
    }
    (void)pthread_cond_destroy(&a->called);
    (void)pthread_mutex_destroy(&a->lock);
    free(a);
}
