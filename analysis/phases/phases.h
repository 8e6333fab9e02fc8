/* Phases: the stretches of a run in which the program behaves alike. */
#ifndef ANALYSIS_PHASES_PHASES_H
#define ANALYSIS_PHASES_PHASES_H

#include "analysis/profile/summary.h"

struct mrc_phase {
    uint64_t start_ns, end_ns; /* it holds the segments whose middle lies here */
    unsigned class_number;     /* from 1, in order of appearance; equal for recurring phases */
    mrc_id marker;
};

/* In order of time, each beginning where the last ended. */
struct mrc_phases {
    size_t count, class_count;
    struct mrc_phase *phases;
};

/* There is at least one phase if anything is chosen. Gives -1 when memory runs out. */
int mrc_phases_find(struct mrc_phases *phases, const struct mrc_profile *profile,
                    const struct mrc_selection *selection);
/* The index of the phase that holds a time; the first or last for a time outside them all. */
size_t mrc_phases_index(const struct mrc_phases *phases, uint64_t time_ns);
/* Narrows the selection that the phases were found in to one of them, counted from 1. */
int mrc_phases_select(const struct mrc_phases *phases, size_t number,
                      struct mrc_selection *selection, struct mrc_error *error);
void mrc_phases_free(struct mrc_phases *phases);

#endif
