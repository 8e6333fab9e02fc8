/* Gives an excerpt its rows, with the names of their code and data. */
#ifndef ANALYSIS_EXCERPTS_ROWS_H
#define ANALYSIS_EXCERPTS_ROWS_H

#include "analysis/blame/collector.h"
#include "analysis/excerpts/sharing.h"
#include "analysis/excerpts/simulation.h"

/* These keep the rows that matter most, and none when memory runs out. */
void excerpt_add_site_rows(struct mrc_excerpt *excerpt, struct mrc_collector *collector,
                           const struct excerpt_trace *trace,
                           const struct excerpt_simulation *simulation);
/* `number` is the trace's, among those in which the contentions were found. */
void excerpt_add_contention_rows(struct mrc_excerpt *excerpt, struct mrc_collector *collector,
                                 const struct excerpt_trace *trace, size_t number,
                                 const struct mrc_table *contentions);

#endif
