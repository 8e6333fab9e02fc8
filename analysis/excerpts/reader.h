/* Takes the records of protocol/excerpts.h, and adds excerpts to a profile. It also decides when to
 * ask for the next, so that they cost a given share of the run. Nothing in a record is trusted. */
#ifndef ANALYSIS_EXCERPTS_READER_H
#define ANALYSIS_EXCERPTS_READER_H

#include "analysis/blame/collector.h"

struct mrc_excerpt_options {
    uint64_t origin_ns;   /* when the profile began, on the clock of the records */
    mrc_witness *witness; /* or NULL; is given what was read from a live process, as a record */
    void *context;
};

/* Whose record it is. */
struct mrc_excerpt_source {
    mrc_id process;
    uint32_t live_pid; /* or 0 */
    uint64_t gap;      /* the thread's accesses since its last excerpt, where all are counted */
};

struct mrc_excerpt_reader;

/* NULL when memory runs out. The profile and the collector must outlive it. */
struct mrc_excerpt_reader *mrc_excerpt_reader_new(struct mrc_profile *profile,
                                                  struct mrc_collector *collector,
                                                  const struct mrc_excerpt_options *options);
void mrc_excerpt_reader_free(struct mrc_excerpt_reader *reader);

/* Is shown every record, in time order. Returns whether it was one of its own. */
bool mrc_excerpt_reader_add(struct mrc_excerpt_reader *reader, struct mrc_excerpt_source source,
                            const struct record *record, const void *payload);
/* Before the collector forgets the image. */
void mrc_excerpt_reader_end_image(struct mrc_excerpt_reader *reader, uint32_t image);

/* What to put in the channel, as protocol/excerpts.h has it. */
struct mrc_excerpt_order {
    int64_t length, credit, turns;
};

/* For at most `most` excerpts, such that all so far cost about `allowed_s`. The first few have at
 * most `first_longest` accesses, and the rest `longest`. */
struct mrc_excerpt_order mrc_excerpt_reader_order(const struct mrc_excerpt_reader *reader,
                                                  double allowed_s, unsigned most,
                                                  uint64_t first_longest, uint64_t longest);

#endif
