/* What a burst has added to the time of its program. */
#ifndef SAMPLER_BURST_COSTS_H
#define SAMPLER_BURST_COSTS_H

#include <stdint.h>

struct costs {
    uint64_t counting_ns, logging_ns; /* in translated code */
    uint64_t signal_ns, engine_ns;
    uint64_t translation_ns; /* a part of engine_ns */
    uint64_t native_ns;      /* what the traced accesses would have taken */
};

uint64_t costs_added_ns(const struct costs *costs);

#endif
