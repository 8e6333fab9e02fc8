/* What a burst learns from the kernel's accounts: time, page faults and memory. */
#ifndef SAMPLER_BURST_USAGE_H
#define SAMPLER_BURST_USAGE_H

#include "protocol/records.h"
#include "sampler/burst/thread.h"

/* Bursts stand for user time, so a pace must leave out what page faults took in the kernel. */
struct fault_watch {
    uint64_t faults_before, traced_ns; /* the latter since then */
};

/* Of a thread since its last burst. */
struct gap {
    uint64_t user_ns; /* untraced */
    uint64_t kernel_percent;
};

/* Both for the calling thread. `cpu_ns` is its CPU time since the last call. */
struct gap usage_take_gap(struct thread *thread, uint64_t cpu_ns, struct fault_watch *watch);
uint64_t usage_kernel_percent(const struct fault_watch *watch);
void usage_measure_memory(struct burst_begin_record *record);

#endif
