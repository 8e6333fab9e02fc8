#include "sampler/burst/costs.h"

#include <sys/param.h>

#include "protocol/tunables.h"

uint64_t costs_added_ns(const struct costs *costs)
{
    /* The native time is an estimate from a probe, and the pace may have changed since. */
    uint64_t traced_ns = costs->counting_ns + costs->logging_ns;
    uint64_t slower_ns = MAX(traced_ns - MIN(traced_ns, costs->native_ns),
                             traced_ns * tunables.counting_percent / 100);
    uint64_t running_ns = costs->engine_ns - MIN(costs->engine_ns, costs->translation_ns);
    return costs->signal_ns + costs->engine_ns + slower_ns +
           MIN(running_ns + slower_ns, tunables.short_budget_ns) * tunables.eviction_percent / 100;
}
