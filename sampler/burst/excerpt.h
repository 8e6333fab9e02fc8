/* Sends the excerpts of protocol/excerpts.h. */
#ifndef SAMPLER_BURST_EXCERPT_H
#define SAMPLER_BURST_EXCERPT_H

#include <stddef.h>
#include <stdint.h>

struct excerpt {
    int64_t left;                    /* accesses; it is open while this is positive */
    uint64_t place;                  /* in the burst, at which the next may begin */
    uint64_t span;                   /* from the first entry of the last log to its last */
    uint32_t alike_logs;             /* in a row with that span */
    uint32_t generation, sites_sent; /* of the slot's code cache */
};

struct slot;

/* Is offered every log. An excerpt that finds the ring full just ends. */
void excerpt_take_log(struct slot *slot, size_t count);

#endif
