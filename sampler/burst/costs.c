#include "sampler/burst/costs.h"

#include <sys/param.h>

#include "sampler/system.h"

enum { DEAREST_SIGNAL_NS = 60 * NS_PER_US, DEAREST_ACCESS_NS = 4 };

uint64_t costs_added_ns(const struct costs *costs)
{
    uint64_t traced_ns = costs->counting_ns + costs->logging_ns;
    /* The native time is an estimate. Tracing is never free, and never makes a page fault slow. */
    uint64_t least_ns = MAX(traced_ns / 8, MIN(costs->accesses / 3, traced_ns / 2));
    uint64_t slower_ns = MAX(traced_ns - MIN(traced_ns, costs->native_ns), least_ns);
    /* The signal cannot be timed. It costs about three times the system calls that come after it,
     * on a machine where the kernel is cheap to enter as on one where it is dear. */
    uint64_t signal_ns = MIN(3 * costs->entry_ns, DEAREST_SIGNAL_NS);
    slower_ns = MIN(slower_ns, costs->accesses * DEAREST_ACCESS_NS + costs->translation_ns / 2);
    /* The rest is an allowance for what the burst pushed out of the processor's caches. */
    uint64_t running_ns =
        costs->engine_ns - MIN(costs->engine_ns, costs->translation_ns) + slower_ns;
    return signal_ns + costs->engine_ns + slower_ns + running_ns / 4;
}
