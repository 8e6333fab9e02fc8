/* One burst: a probe that times the program, and then a stretch of logged accesses. */
#ifndef SAMPLER_BURST_BURST_H
#define SAMPLER_BURST_BURST_H

#include "sampler/burst/cache.h"
#include "sampler/burst/governor.h"
#include "sampler/burst/probe.h"

struct slot;
struct thread;

enum { SKETCH_BITS = 16384, SKETCH_LEVEL = 7 };

struct burst {
    bool active;
    enum mode mode;
    struct plan plan;
    struct probe probe;
    struct costs costs;

    uint64_t began_cpu_ns;
    uint64_t last_entered; /* ticks */
    uint64_t stretch_ns;   /* in translated code since the log was last emptied */
    uint64_t last_stack_ns;
    bool after_translation;

    uint64_t position; /* accesses logged */
    unsigned level;
    uint32_t next_site; /* of the log's first entry, if that has no tag */

    /* A bitmap of the tracked lines tells when the footprint stops growing. */
    uint64_t sketch[SKETCH_BITS / 64];
    uint32_t sketched, sketched_at_checkpoint;
    uint64_t checkpoint;
};

void burst_begin(struct slot *slot, struct thread *thread);
/* Accounts for the time since the engine last ran. `traced` if that was in translated code. */
void burst_meter(struct slot *slot, bool traced);
/* Empties the log. False when the burst is over, for the reason given. */
bool burst_drain(struct slot *slot, enum burst_ending *ending);
bool burst_is_over_budget(const struct slot *slot);
/* Where the log pointer should next bring translated code back. */
uint64_t burst_limit(const struct slot *slot);
void burst_end(struct slot *slot, enum burst_ending ending);

#endif
