/* Prints the events that the PEBS source would open. LIBPFM_FORCE_PMU chooses the processor. */
#include <inttypes.h>
#include <stdio.h>

#include "sampler/perf/encodings.h"

int main(void)
{
    struct perf_encodings found = perf_find_encodings();
    printf("%s %#" PRIx64 " %#" PRIx64 "\n", found.name ? found.name : "raw", found.loads,
           found.stores);
    return 0;
}
