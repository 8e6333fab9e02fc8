/* A burst begins by counting accesses without logging them, at nearly native speed. That pace turns
 * the time since the last burst into the accesses that this one stands for. */
#ifndef SAMPLER_BURST_PROBE_H
#define SAMPLER_BURST_PROBE_H

#include "sampler/burst/thread.h"
#include "sampler/records.h"

/* For the governor's accounts; the aggregator has a finer model. */
enum { COUNTING_SPEED_PERCENT = 80 };

struct probe {
    uint64_t gap_ns;
    uint64_t accesses, traced_ns;
    uint64_t timed_accesses, timed_ns; /* of the stretches that ran warm */
    uint64_t translations, faults_before;
    uint64_t random, last_accesses; /* where it will end, once that is known */
};

void probe_begin(struct probe *probe, struct thread *thread, uint64_t random);
uint64_t probe_next_stretch(const struct probe *probe);
void probe_add(struct probe *probe, uint64_t accesses, uint64_t traced_ns, bool after_translation);
bool probe_is_done(const struct probe *probe, uint64_t counting_blocks);
/* Fills in the record's pace and memory. Another thread than the probe's own may have to. */
void probe_finish(struct probe *probe, bool is_own_thread, struct burst_begin_record *record);
/* How long so many accesses take natively; 0 if the probe could not tell. */
uint64_t probe_native_ns(const struct probe *probe, uint64_t accesses);

#endif
