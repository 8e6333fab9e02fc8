/* A burst begins by counting accesses without logging them, at nearly native speed. That pace turns
 * the time since the last burst into the accesses that this one stands for. */
#ifndef SAMPLER_BURST_PROBE_H
#define SAMPLER_BURST_PROBE_H

#include "sampler/burst/thread.h"
#include "sampler/records.h"

struct probe {
    uint64_t gap_ns;
    uint64_t accesses, traced_ns;
    uint64_t timed_accesses, timed_ns; /* of the stretches that ran warm */
    uint64_t early_accesses, early_ns; /* of those that warmed it up, in case it gets no further */
    uint64_t translations, late_translations; /* before and after the pace had shown */
    uint64_t run, longest_run;                /* accesses without a translation */
    uint64_t faults_before;
    uint64_t random, last_accesses; /* where it will end, once that is known */
};

void probe_begin(struct probe *probe, struct thread *thread, uint64_t random);
uint64_t probe_next_stretch(const struct probe *probe);
void probe_add(struct probe *probe, uint64_t accesses, uint64_t traced_ns, bool after_translation);
bool probe_is_done(const struct probe *probe);
/* Whether it has met so much new code that translating more of it for counting would be a waste. */
bool probe_is_stuck(const struct probe *probe, uint64_t counting_blocks);
/* How many accesses a stuck probe still had to go. */
uint64_t probe_accesses_left(const struct probe *probe);
/* Fills in the record's pace and memory. Another thread than the probe's own may have to. */
void probe_finish(struct probe *probe, bool is_own_thread, struct burst_begin_record *record);
/* What accesses that took `counting_ns` when counted take natively. This is for the governor's
 * accounts; the aggregator has a finer model. */
uint64_t without_counting_ns(uint64_t counting_ns, uint64_t accesses);
/* How long so many accesses take natively; 0 if the probe could not tell. */
uint64_t probe_native_ns(const struct probe *probe, uint64_t accesses);

#endif
