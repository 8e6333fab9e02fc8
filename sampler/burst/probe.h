/* A burst begins by counting accesses without logging them, at nearly native speed. That pace turns
 * the time since the last burst into the accesses that this one stands for. */
#ifndef SAMPLER_BURST_PROBE_H
#define SAMPLER_BURST_PROBE_H

#include <stdbool.h>
#include <stdint.h>

struct pace {
    uint64_t accesses, ns;
};

/* It begins as all zeros, but for `random`. */
struct probe {
    uint64_t accesses, traced_ns;
    struct pace warming, timed;
    uint64_t random, last_accesses; /* where it will end, once that is known */
};

/* What translated code did between two entries to the engine. */
struct stretch {
    uint64_t accesses, in_string; /* the latter came last, from one instruction */
    uint64_t traced_ns;
    bool after_translation;
};

/* The time of so many of its accesses. */
uint64_t stretch_ns_of(const struct stretch *stretch, uint64_t accesses);

uint64_t probe_next_stretch(const struct probe *probe);
/* Returns how many accesses it took, which is fewer than all if it is done within the string. */
uint64_t probe_add(struct probe *probe, const struct stretch *stretch);
bool probe_is_done(const struct probe *probe);
/* That of the timed part, or of all that ran warm if the probe was cut short. */
struct pace probe_pace(const struct probe *probe);
/* How long so many accesses take natively; 0 if the probe could not tell. */
uint64_t probe_native_ns(const struct probe *probe, uint64_t accesses);

#endif
