/* The six synthetic trace models that Sorenson compares (section 8.1), fitted to a trace. */
#ifndef ANALYSIS_SYNTH_SYNTH_H
#define ANALYSIS_SYNTH_SYNTH_H

#include "analysis/trace/held.h"

enum mrc_synth_model {
    MRC_SYNTH_INDEPENDENT,
    MRC_SYNTH_STACK,
    MRC_SYNTH_MARKOV,
    MRC_SYNTH_DISTANCE,
    MRC_SYNTH_STRINGS,
    MRC_SYNTH_WALK
};

/* One of the few numbers that some models reduce a trace to. */
struct mrc_synth_parameter {
    const char *name;
    double value;
};

struct mrc_synth;

/* The trace, of at least one word, must be unsorted and outlive the model. Words wrap around at
 * `largest_word` + 1, a power of two. NULL when memory runs out. */
struct mrc_synth *mrc_synth_fit(const struct mrc_held_trace *trace, enum mrc_synth_model model,
                                uint64_t largest_word, uint64_t seed);
/* Writes the next words of an endless trace. Gives -1 when memory runs out. */
int mrc_synth_generate(struct mrc_synth *synth, uint64_t *words, size_t count);
/* Ends with a NULL name. */
const struct mrc_synth_parameter *mrc_synth_parameters(const struct mrc_synth *synth);
void mrc_synth_free(struct mrc_synth *synth);

#endif
