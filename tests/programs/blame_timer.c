/* Linked into mrcprof with --wrap, this prints the CPU time spent in the collector. */
#include <stdio.h>

#include "analysis/blame/budget.h"
#include "analysis/blame/collector.h"

static double records_s, batches_s, filling_s;

#define WRAP(name) __typeof__(name) __real_##name, __wrap_##name
WRAP(mrc_collector_add_record);
WRAP(mrc_collector_add_batch);
WRAP(mrc_collector_fill);

void __wrap_mrc_collector_add_record(struct mrc_collector *collector, const struct record *record,
                                     const void *payload)
{
    records_s -= blame_cpu_s();
    __real_mrc_collector_add_record(collector, record, payload);
    records_s += blame_cpu_s();
}

void __wrap_mrc_collector_add_batch(struct mrc_collector *collector, struct mrc_tally **tally,
                                    const struct mrc_batch *batch)
{
    batches_s -= blame_cpu_s();
    __real_mrc_collector_add_batch(collector, tally, batch);
    batches_s += blame_cpu_s();
}

int __wrap_mrc_collector_fill(struct mrc_collector *collector, const struct mrc_tally *tally,
                              struct mrc_segment *segment)
{
    filling_s -= blame_cpu_s();
    int status = __real_mrc_collector_fill(collector, tally, segment);
    filling_s += blame_cpu_s();
    return status;
}

__attribute__((destructor)) static void print_times(void)
{
    fprintf(stderr, "collector ms: %.2f records, %.2f batches, %.2f filling\n", 1e3 * records_s,
            1e3 * batches_s, 1e3 * filling_s);
}
