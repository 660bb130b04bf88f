/* Threads, progress and cancellation for one call into the library. */
#ifndef MLSS_BASE_WORK_H
#define MLSS_BASE_WORK_H

#include "base/status.h"

#include <pthread.h>
#include <stdatomic.h>

#define MAX_THREADS 256

typedef struct work {
    unsigned threads; /* or 0 until more than one is wanted, as asking the system takes time */
    mlss_progress_fn progress;
    void *progress_arg;
    pthread_t caller;
    uint64_t total;
    _Atomic uint64_t done;
    atomic_bool stopped; /* a worker failed: the others should return soon */
} work;

/* `threads` of 0 means every CPU that the process may use. `progress` may be NULL. */
void work_init(work *w, unsigned threads, mlss_progress_fn progress, void *progress_arg);

/* How many of the threads that are wanted may run; at least 1. */
unsigned work_threads(work *w, uint64_t wanted);

/* Starts a pass over `total` bytes, or 0 if that is unknown. */
void work_begin(work *w, uint64_t total);

/* Counts bytes as done, from any thread. It fails if the caller cancels. */
mlss_status work_advance(work *w, uint64_t bytes);

static inline bool work_stopped(work *w) {
    return atomic_load(&w->stopped);
}

/* Runs `worker` on up to `threads` threads, this one included, and returns the first failure with
 * its message. Threads that cannot be started are done without, so workers must draw their tasks
 * from a common pool. */
mlss_status work_run(work *w, unsigned threads, mlss_status (*worker)(void *arg), void *arg);

/* Runs task(arg, 0) to task(arg, count - 1), starting them in that order. */
mlss_status work_each(work *w, size_t count, mlss_status (*task)(void *arg, size_t index),
                      void *arg);

/* The same, for tasks that need memory or add to a sum. Each thread has `scratch_size` bytes of its
 * own, zeroed at first. */
typedef struct scratch_job {
    size_t count, scratch_size;
    unsigned tasks_a_thread; /* fewer are not worth one */
    mlss_status (*task)(void *arg, size_t index, void *scratch);
    void (*merge)(void *arg, const void *scratch); /* at a thread's end, under a lock; or NULL */
    void *arg;
} scratch_job;

mlss_status work_with_scratch(work *w, const scratch_job *job);

#endif
