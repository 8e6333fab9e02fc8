/* Where the stretches of `--source continuous` lie, and what share of the lines each tier follows.
 * It depends on counts alone, so a busy machine changes nothing. */
#ifndef SAMPLER_BURST_SCHEDULE_H
#define SAMPLER_BURST_SCHEDULE_H

#include <stdbool.h>

#include "protocol/visits.h"

/* A thread's accesses are cut into periods, and each has one stretch at a random place. A period is
 * fixed before it begins, so weighing its stretch by its length has no bias, whatever chose it. */
struct stretch_plan {
    uint64_t start, end;
    uint64_t period, period_end;
    struct line_hash hash;
    unsigned level;
};

/* What a thread's stretches have shown so far. It starts as zeros. */
struct schedule {
    uint64_t last_visits; /* of the tier that judges steadiness */
    uint64_t alike;       /* so many of its stretches in a row were much like the one before */
    uint64_t recent_visits, recent_stretches; /* of the tier that follows a share of the lines */
    bool has_few_lines;
};

/* `last` is the tier's stretch that has just ended with so many visits, or zeros. */
struct stretch_plan schedule_next(struct schedule *schedule, unsigned index,
                                  const struct stretch_plan *last, uint64_t visits);
/* Whether the whole-run tier has done enough work at a level to go on to the next. */
bool schedule_sheds_lines(unsigned level, uint64_t matches, uint64_t visits);

#endif
