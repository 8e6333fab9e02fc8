/* What a burst learns from the kernel's accounts: time, page faults and memory. */
#ifndef SAMPLER_BURST_USAGE_H
#define SAMPLER_BURST_USAGE_H

#include "sampler/burst/thread.h"
#include "sampler/records.h"

/* Bursts stand for user time, so a pace must leave out what page faults took in the kernel. */
struct fault_watch {
    uint64_t faults_before, traced_ns; /* the latter since then */
};

/* The thread's untraced user time since the last call. */
uint64_t usage_take_gap_ns(struct thread *thread);
/* Both for the calling thread. */
void usage_watch_faults(struct fault_watch *watch);
uint64_t usage_kernel_percent(const struct fault_watch *watch);
void usage_measure_memory(struct burst_begin_record *record);

#endif
