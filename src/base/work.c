#include "base/work.h"

#include "base/bytes.h"
#include "base/system.h"

#include <stdio.h>
#include <stdlib.h>

/* The default of 8 MiB would use up a tight limit on address space. */
#define STACK_SIZE ((size_t)1 << 20)

void work_init(work *w, unsigned threads, mlss_progress_fn progress, void *progress_arg) {
    w->threads = threads;
    w->progress = progress;
    w->progress_arg = progress_arg;
    w->caller = pthread_self();
    w->total = 0;
    atomic_init(&w->done, 0);
    atomic_init(&w->stopped, false);
}

unsigned work_threads(work *w, uint64_t wanted) {
    if (wanted <= 1) {
        return 1;
    }
    if (w->threads == 0) {
        w->threads = system_usable_cpus("");
    }
    return (unsigned)MIN(MIN(wanted, w->threads), MAX_THREADS);
}

void work_begin(work *w, uint64_t total) {
    w->total = total;
    atomic_store(&w->done, 0);
}

mlss_status work_advance(work *w, uint64_t bytes) {
    if (w->progress == NULL) {
        return MLSS_OK;
    }
    uint64_t done = atomic_fetch_add(&w->done, bytes) + bytes;
    if (pthread_equal(pthread_self(), w->caller) &&
        w->progress(w->progress_arg, done, w->total) != 0) {
        return fail(MLSS_E_CANCELLED, "cancelled");
    }
    return MLSS_OK;
}

typedef struct crew {
    work *work;
    mlss_status (*worker)(void *arg);
    void *arg;
    mlss_status status; /* this and the message are set by whoever sets `stopped` */
    char message[MESSAGE_SIZE];
} crew;

static void *crew_member(void *arg) {
    crew *c = arg;
    mlss_status status = c->worker(c->arg);
    if (status != MLSS_OK && !atomic_exchange(&c->work->stopped, true)) {
        c->status = status;
        (void)snprintf(c->message, sizeof c->message, "%s", mlss_last_error());
    }
    return NULL;
}

static unsigned start_threads(crew *c, unsigned count, pthread_t *threads) {
    pthread_attr_t attributes;
    if (count == 0 || pthread_attr_init(&attributes) != 0) {
        return 0;
    }
    (void)pthread_attr_setstacksize(&attributes, STACK_SIZE);
    unsigned started = 0;
    while (started < count && pthread_create(&threads[started], &attributes, crew_member, c) == 0) {
        started++;
    }
    (void)pthread_attr_destroy(&attributes);
    return started;
}

mlss_status work_run(work *w, unsigned threads, mlss_status (*worker)(void *arg), void *arg) {
    crew c = {.work = w, .worker = worker, .arg = arg};
    pthread_t others[MAX_THREADS];
    unsigned started = start_threads(&c, work_threads(w, threads) - 1, others);
    (void)crew_member(&c);
    for (unsigned i = 0; i < started; i++) {
        (void)pthread_join(others[i], NULL);
    }
    atomic_store(&w->stopped, false);
    if (c.status != MLSS_OK) {
        return fail(c.status, "%s", c.message);
    }
    return work_advance(w, 0);
}

typedef struct task_pool {
    work *work;
    mlss_status (*task)(void *arg, size_t index);
    void *arg;
    size_t count;
    atomic_size_t next;
} task_pool;

static mlss_status draw_tasks(void *arg) {
    task_pool *pool = arg;
    while (!work_stopped(pool->work)) {
        size_t index = atomic_fetch_add(&pool->next, 1);
        if (index >= pool->count) {
            break;
        }
        TRY(pool->task(pool->arg, index));
    }
    return MLSS_OK;
}

mlss_status work_each(work *w, size_t count, mlss_status (*task)(void *arg, size_t index),
                      void *arg) {
    task_pool pool = {.work = w, .task = task, .arg = arg, .count = count};
    return work_run(w, (unsigned)MIN(count, MAX_THREADS), draw_tasks, &pool);
}

typedef struct scratch_pool {
    work *work;
    const scratch_job *job;
    atomic_size_t next;
    pthread_mutex_t lock;
} scratch_pool;

static mlss_status draw_with_scratch(void *arg) {
    scratch_pool *pool = arg;
    const scratch_job *job = pool->job;
    void *scratch = array_new(job->scratch_size, 1);
    mlss_status status = scratch != NULL ? MLSS_OK : fail_memory();
    for (size_t index = 0; status == MLSS_OK && !work_stopped(pool->work) &&
                           (index = atomic_fetch_add(&pool->next, 1)) < job->count;) {
        status = job->task(job->arg, index, scratch);
    }
    if (status == MLSS_OK && job->merge != NULL) {
        (void)pthread_mutex_lock(&pool->lock);
        job->merge(job->arg, scratch);
        (void)pthread_mutex_unlock(&pool->lock);
    }
    free(scratch);
    return status;
}

mlss_status work_with_scratch(work *w, const scratch_job *job) {
    scratch_pool pool = {.work = w, .job = job, .lock = PTHREAD_MUTEX_INITIALIZER};
    uint64_t threads = MIN(divide_up(job->count, job->tasks_a_thread), MAX_THREADS);
    mlss_status status = work_run(w, (unsigned)threads, draw_with_scratch, &pool);
    (void)pthread_mutex_destroy(&pool.lock);
    return status;
}
