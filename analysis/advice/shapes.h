/* What the addresses of instructions say about the loops and the data behind them. */
#ifndef ANALYSIS_ADVICE_SHAPES_H
#define ANALYSIS_ADVICE_SHAPES_H

#include "analysis/advice/evidence.h"

/* "Throughout" allows for the starts and ends of loops. */
#define ADVICE_MOSTLY 0.75
/* Where more of each line is used, a remedy for the rest saves too little for the trouble. */
#define ADVICE_MOST_USE 0.6

/* From its lowest address to its highest. */
double advice_extent(const struct mrc_instruction *instruction);
/* Whether it keeps to one stride throughout the run. */
bool advice_is_regular(const struct mrc_instruction *instruction);
/* The bytes that the source's loop steps by. Each copy in an unrolled loop steps further. */
uint64_t advice_source_stride(const struct mrc_evidence *evidence,
                              const struct mrc_instruction *instruction);
/* Regular, and every line in its way is used in full. */
bool advice_is_sweep(const struct mrc_instruction *instruction);
/* Whether it goes back at the breaks of its stride, to walk the same or nearby data again. */
bool advice_rewinds(const struct mrc_instruction *instruction);
/* If it walks down one column of a table after another, the bytes between columns; else 0. */
uint64_t advice_column_step(const struct mrc_instruction *instruction);
/* Whether it does so where the rows lie no steady distance apart. */
bool advice_is_uneven_column(const struct mrc_evidence *evidence,
                             const struct mrc_instruction *instruction);
/* Either of those. */
bool advice_is_column(const struct mrc_evidence *evidence,
                      const struct mrc_instruction *instruction);
/* The heaviest such walk in its loop, or NULL. */
const struct mrc_instruction *advice_column_beside(const struct mrc_evidence *evidence,
                                                   const struct mrc_instruction *instruction);
/* As compiled, with all that was inlined. */
bool advice_in_one_function(const struct mrc_profile *profile, const struct mrc_instruction *first,
                            const struct mrc_instruction *second);
bool advice_in_one_loop(const struct mrc_instruction *first, const struct mrc_instruction *second);
/* The excerpts that met both. */
size_t advice_common_sightings(const struct mrc_instruction *first,
                               const struct mrc_instruction *second);
/* As mrc_profile_own_function. */
const char *advice_function_of(const struct mrc_profile *profile, mrc_id frame);
/* The instructions worth comparing with one another: a bounded number of the heaviest. */
const struct mrc_instruction *advice_end_of_heavy(const struct mrc_evidence *evidence);

#endif
