/* One call into the library: its memory, its first error, and its chances to be cancelled.
 *
 * A stage that fails says why with `fail` and returns false. It frees nothing on the way out, as
 * `finish_job` frees whatever is left.
 */
#ifndef LACUNA_JOB_H
#define LACUNA_JOB_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "integers.h"
#include "lacuna.h"

#ifdef IS_SANITIZED
#include <sanitizer/asan_interface.h>
#endif

enum { ALIGNMENT = 64 }; /* a cache line, and the widest vector */

typedef struct Allocation {
    struct Allocation *earlier;
    void *memory;
    size_t number;
} Allocation;

typedef struct {
    lacuna_options options;
    lacuna_status status;
    lacuna_error error;
    Allocation *latest;
    size_t allocations; /* so far; the mark that `release_since` takes */
} Job;

static inline Job start_job(const lacuna_options *options) {
    return options ? (Job){.options = *options} : (Job){.status = LACUNA_OK};
}

static inline bool has_failed(const Job *job) { return job->status != LACUNA_OK; }

static inline bool set_failure(Job *job, lacuna_status status, int message_length) {
    (void)message_length;
    job->status = status;
    return false;
}

/* Is false, and keeps the status and a message in the manner of printf, if they are the first. */
#define fail(job, status, ...)                                                                     \
    (!has_failed(job) &&                                                                           \
     set_failure(job, status, snprintf((job)->error.message, sizeof((job)->error), __VA_ARGS__)))

/* Zeros that start on a cache line, or NULL. */
static inline void *allocate_bytes(Job *job, uint64_t size) {
    size_t overhead = sizeof(Allocation) + ALIGNMENT;
    Allocation *allocation = size < SIZE_MAX / 2 ? calloc(1, (size_t)size + overhead) : NULL;
    if (!allocation) {
        (void)fail(job, LACUNA_NO_MEMORY, "there is not enough memory");
        return NULL;
    }
    uint8_t *start = (uint8_t *)(allocation + 1);
    start += (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
#ifdef IS_SANITIZED /* else a short step outside would land unseen in the room for aligning */
    ASAN_POISON_MEMORY_REGION(allocation + 1, (size_t)size + ALIGNMENT);
    ASAN_UNPOISON_MEMORY_REGION(start, (size_t)size);
#endif
    *allocation = (Allocation){job->latest, start, job->allocations++};
    job->latest = allocation;
    return start;
}

#define allocate(job, Type, count) ((Type *)allocate_bytes(job, sizeof(Type) * (uint64_t)(count)))

static inline void release(Job *job, const void *memory) {
    for (Allocation **link = &job->latest; *link; link = &(*link)->earlier) {
        Allocation *allocation = *link;
        if (allocation->memory == memory) {
            *link = allocation->earlier;
            free(allocation);
            return;
        }
    }
}

/* Frees all that was allocated since `job->allocations` was `mark`. */
static inline void release_since(Job *job, size_t mark) {
    while (job->latest && job->latest->number >= mark) {
        Allocation *allocation = job->latest;
        job->latest = allocation->earlier;
        free(allocation);
    }
}

/* `memory`, of which `used` bytes count, moved to a place of `size` bytes; or NULL. */
static inline void *enlarge(Job *job, void *memory, size_t used, uint64_t size) {
    void *larger = allocate_bytes(job, size);
    if (larger && used) {
        memcpy(larger, memory, used);
    }
    release(job, memory);
    return larger;
}

/* False if the caller wants the work given up. */
static inline bool checkpoint(Job *job) {
    if (job->options.is_cancelled && job->options.is_cancelled(job->options.context)) {
        return fail(job, LACUNA_CANCELLED, "decoding was cancelled");
    }
    return true;
}

static inline lacuna_status finish_job(Job *job, lacuna_error *error) {
    release_since(job, 0);
    if (error) {
        *error = job->error;
    }
    return job->status;
}

#endif
