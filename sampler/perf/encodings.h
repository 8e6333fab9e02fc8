/* The event codes of retired loads and stores on Intel cores. */
#ifndef SAMPLER_PERF_ENCODINGS_H
#define SAMPLER_PERF_ENCODINGS_H

#include <stdint.h>

struct perf_encodings {
    uint64_t loads, stores;
    const char *name; /* libpfm4's name for the event; NULL if the codes are the raw fallback */
};

struct perf_encodings perf_raw_encodings(void);
/* Asks libpfm4, and falls back if it is missing or does not know the processor. */
struct perf_encodings perf_find_encodings(void);

#endif
