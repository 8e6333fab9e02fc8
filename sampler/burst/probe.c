#include "sampler/burst/probe.h"

#include <sys/param.h>

#include "protocol/tunables.h"

/* A probe that meets slow code is given up after so many times its warm-up. */
enum { PATIENCE = 3 };

uint64_t probe_next_stretch(const struct probe *probe)
{
    if (probe->last_accesses > probe->accesses)
        return probe->last_accesses - probe->accesses;
    /* Stretches are short, so that the timing lasts about as long wherever it begins. */
    uint64_t in_time = tunables.timed_ns / 4 * probe->accesses / MAX(probe->traced_ns, 1);
    return MAX(MIN(2 * probe->accesses, in_time), tunables.cold_accesses);
}

static void add_part(struct probe *probe, uint64_t accesses, uint64_t traced_ns,
                     bool after_translation)
{
    /* Code that has just been translated is cold, and so is all code at first. */
    if (!after_translation || accesses >= tunables.cold_accesses) {
        struct pace *pace =
            probe->warming.ns < tunables.warm_up_ns ? &probe->warming : &probe->timed;
        if (!probe->last_accesses)
            *pace = (struct pace){pace->accesses + accesses, pace->ns + traced_ns};
    }
    probe->accesses += accesses;
    probe->traced_ns += traced_ns;
    /* One of the timed accesses, drawn evenly and weighed by their rate, is a fair sample of all
     * accesses. So is the one that comes a fixed number later, and that can still be logged. */
    if (probe->timed.ns >= tunables.timed_ns && !probe->last_accesses) {
        uint64_t timed = probe->timed.accesses, fixed = MAX(2 * tunables.short_accesses, timed);
        probe->last_accesses = probe->accesses - timed + fixed + 1 + probe->random % (timed + 1);
    }
}

uint64_t stretch_ns_of(const struct stretch *stretch, uint64_t accesses)
{
    uint64_t all = stretch->accesses + stretch->in_string;
    return accesses < all ? stretch->traced_ns * accesses / all : stretch->traced_ns;
}

/* A long string is taken in parts, like a loop. Otherwise no log would ever begin inside one. */
uint64_t probe_add(struct probe *probe, const struct stretch *stretch)
{
    uint64_t all = stretch->accesses + stretch->in_string, taken = 0;
    do {
        uint64_t part = MIN(MAX(taken + probe_next_stretch(probe), stretch->accesses), all) - taken;
        add_part(probe, part, stretch_ns_of(stretch, part), stretch->after_translation && !taken);
        taken += part;
    } while (taken < all && !probe_is_done(probe));
    return taken;
}

bool probe_is_done(const struct probe *probe)
{
    return (probe->last_accesses && probe->accesses >= probe->last_accesses) ||
           probe->traced_ns >= PATIENCE * tunables.warm_up_ns;
}

struct pace probe_pace(const struct probe *probe)
{
    if (probe->last_accesses)
        return probe->timed;
    return (struct pace){probe->warming.accesses + probe->timed.accesses,
                         probe->warming.ns + probe->timed.ns};
}

uint64_t probe_native_ns(const struct probe *probe, uint64_t accesses)
{
    struct pace pace = probe_pace(probe);
    return pace.accesses
               ? accesses * pace.ns / pace.accesses * (100 - tunables.counting_percent) / 100
               : 0;
}
