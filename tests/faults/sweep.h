/* Running a job once with no fault, and then with a fault at each call in turn. */
#ifndef MLSS_TESTS_SWEEP_H
#define MLSS_TESTS_SWEEP_H

#include "inject.h"
#include "samples.h"

typedef enum task { SIGN, VERIFY, REDACT, REPAIR } task;

typedef struct job {
    const sample *sample;
    task task;
    version version;
    unsigned threads;
} job;

/* A job writes its files to the folder "out", which already holds an older signature and page. */
enum {
    SIGNATURE_FILE,
    PAGE_FILE,
    SALVAGE_FILE,
    COPY_FILE,
    COPY_SIGNATURE_FILE,
    RECOVERY_FILE,
    FILE_COUNT
};

typedef struct outcome {
    mlss_status status;
    unsigned calls;             /* of the fault's kind */
    uint64_t report;            /* a checksum of all that it says */
    bool unproven;              /* whether it lists unproven blocks */
    uint64_t files[FILE_COUNT]; /* likewise a checksum, or 0 where the job wrote none */
} outcome;

/* For a cmocka group: a key, and a scratch folder to work in. */
int sweep_setup(void **state);
int sweep_teardown(void **state);

const mlss_key *sweep_key(void);

/* Writes the sample and signs it, then writes the job's version of it. */
void job_prepare(const job *j);

/* Fails the test if the job leaks memory or a descriptor, or leaves a stray file. */
outcome job_run(const job *j, const fault *f);

/* Calls `visit` for each job that the sample allows, once that is prepared. */
void each_job(const sample *s, unsigned threads, void (*visit)(const job *j));

typedef bool (*judge)(const outcome *clean, const outcome *got);

bool is_same(const outcome *clean, const outcome *got);

/* Whether it failed with `status`, and left the older files and no new one. */
bool failed_cleanly(const outcome *clean, const outcome *got, mlss_status status);

/* Puts the fault at each call in turn, or at `most` calls evenly spread. Every outcome must be the
 * same as with no fault, or satisfy `allowed`, which may be NULL. Returns how many differed. */
unsigned sweep(const job *j, fault f, unsigned most, judge allowed);

#define EVERY_CALL UINT32_MAX

#endif
