/* Finds the previous use of each access's line, and from it the reuse interval. */
#ifndef ANALYSIS_LOOPS_REUSE_H
#define ANALYSIS_LOOPS_REUSE_H

#include "analysis/loops/timestamps.h"

/* Adds the instances of one access to the derivation's families. Needs the ranks. */
void reuse_collect(struct timestamps *timestamps, int access);

#endif
