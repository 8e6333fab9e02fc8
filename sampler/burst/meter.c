#include "sampler/burst/meter.h"

#include <sys/param.h>

#include "protocol/tunables.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum {
    /* Entering and leaving the engine, outside the two readings of the counter. */
    SWITCH_NS = 25,
    /* Anything longer may have been spent waiting for a processor. */
    SUSPECT_NS = 100 * NS_PER_US,
};

void meter_logging(struct burst *burst, uint64_t traced_ns)
{
    burst->costs.logging_ns += traced_ns;
    burst->stretch_ns += traced_ns;
}

static void time_log(struct burst *burst, uint64_t position, uint64_t ns)
{
    uint64_t accesses = position - MIN(position, burst->timed_position);
    burst->timed_position = position;
    if (!burst->to_pass && (!burst->after_translation || accesses >= tunables.cold_accesses))
        burst->warm = (struct pace){burst->warm.accesses + accesses, burst->warm.ns + ns};
}

void meter_stretch(struct slot *slot, bool traced, uint64_t in_string)
{
    struct burst *burst = &slot->burst;
    struct costs *costs = &burst->costs;
    uint64_t engine_ns =
        ticks_to_ns(&sender.settings, slot->left - burst->last_entered) + SWITCH_NS;
    uint64_t traced_ns = traced ? ticks_to_ns(&sender.settings, slot->entered - slot->left) : 0;
    traced_ns -= MIN(traced_ns, SWITCH_NS);
    burst->last_entered = slot->entered;
    if (engine_ns + traced_ns > SUSPECT_NS && !sender.settings.full && sender_is_open()) {
        uint64_t cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - burst->began_cpu_ns;
        cpu_ns -= MIN(cpu_ns, costs->engine_ns + costs->counting_ns + costs->logging_ns);
        engine_ns = MIN(engine_ns, cpu_ns);
        traced_ns = MIN(traced_ns, cpu_ns - engine_ns);
    }
    /* The signal cannot be timed. It costs about three times the system calls that begin a burst,
     * where the kernel is cheap to enter as where it is dear. */
    costs->signal_ns = costs->engine_ns ? costs->signal_ns : MIN(3 * engine_ns, SUSPECT_NS / 2);
    costs->engine_ns += engine_ns;
    costs->translation_ns += burst->after_translation ? engine_ns : 0;
    /* A string runs whole, but a burst may use little of it. The rest is native time. */
    struct stretch stretch = {entries_logged(slot), in_string, traced_ns, burst->after_translation};
    uint64_t used =
        burst->mode == MODE_COUNTING ? probe_add(&burst->probe, &stretch) : stretch.accesses;
    uint64_t used_ns = stretch_ns_of(&stretch, used);
    slot->string.counted = used - stretch.accesses;
    slot->string.ns = traced_ns - used_ns;
    if (burst->mode == MODE_COUNTING) {
        costs->counting_ns += used_ns;
        costs->native_ns += used_ns * (100 - tunables.counting_percent) / 100;
        slot->log = (uintptr_t)slot->entries;
        burst->faults.traced_ns += traced_ns;
    } else {
        meter_logging(burst, used_ns);
        time_log(burst, burst->position + used, used_ns);
    }
    burst->translations += burst->after_translation;
    burst->after_translation = false;
}

void meter_exit(struct slot *slot)
{
    uint64_t engine_ns = ticks_to_ns(&sender.settings, read_ticks() - slot->entered);
    slot->burst.costs.engine_ns += MIN(engine_ns, SUSPECT_NS);
}
