/* Turns the records of the agents into a profile. Nothing in a record is trusted. */
#ifndef ANALYSIS_AGGREGATOR_AGGREGATOR_H
#define ANALYSIS_AGGREGATOR_AGGREGATOR_H

#include "analysis/excerpts/reader.h"
#include "analysis/store/store.h"
#include "protocol/records.h"

/* The calls below, and the answers of `access_rate`, as records for `on_input`. */
enum {
    MRC_INPUT_BEGIN_IMAGE = 256, /* a process_record with the host, a zero, and the command */
    MRC_INPUT_END_IMAGE,
    MRC_INPUT_PUBLISH,
    MRC_INPUT_FINISH,
    MRC_INPUT_ACCESS_RATE, /* a double */
};

/* Each of these may be NULL. */
struct mrc_aggregator_hooks {
    void *context;
    /* Every address of a full trace. */
    void (*on_trace)(void *context, const uint64_t *addresses, size_t count);
    /* A thread's accesses per second between two times, by hardware counters; negative if unknown.
     */
    double (*access_rate)(void *context, uint32_t thread, uint64_t start_ns, uint64_t end_ns);
    /* All that the aggregator is given. What it looked up for a record comes before that record. */
    void (*on_input)(void *context, const struct record *record, const void *payload);
};

struct mrc_aggregator_options {
    bool full, distances;
    bool continuous; /* with `full`: the whole run comes as visits, and not as a trace */
    bool from_start; /* so the memory found at the first burst was first used under our eyes */
    double overhead; /* the share of the run's time that may be spent; blame takes a part of it */
    uint64_t origin_ns; /* when the profile began, on the clock of the records */
    struct mrc_aggregator_hooks hooks;
};

struct mrc_aggregator_totals {
    uint64_t bursts, endings[ENDED_COUNT];
    double added_s;      /* by the governors' own account */
    double covered_s;    /* the user time that bursts stand for */
    double unobserved_s; /* and that which was spent where no burst could run */
    bool out_of_memory;
};

struct mrc_aggregator;

/* `store` may be NULL. It and the profile must outlive the aggregator. */
struct mrc_aggregator *mrc_aggregator_new(struct mrc_profile *profile, struct mrc_store *store,
                                          const struct mrc_aggregator_options *options);
void mrc_aggregator_free(struct mrc_aggregator *aggregator);

/* `live_pid` is 0 unless the process has been seen to be what it claims. */
void mrc_aggregator_begin_image(struct mrc_aggregator *aggregator, uint32_t number,
                                const struct mrc_process *process, uint32_t live_pid,
                                uint32_t forked_from);
void mrc_aggregator_end_image(struct mrc_aggregator *aggregator, uint32_t number);
/* Takes records in time order. The payload may change meanwhile. */
void mrc_aggregator_add(struct mrc_aggregator *aggregator, const struct record *record,
                        const void *payload);

struct mrc_excerpt_order mrc_aggregator_order_excerpts(const struct mrc_aggregator *aggregator,
                                                       uint64_t now_ns);

/* Brings the profile's segments up to date. */
void mrc_aggregator_publish(struct mrc_aggregator *aggregator, uint64_t now_ns);
/* The same, with every image ended. */
void mrc_aggregator_finish(struct mrc_aggregator *aggregator);
const struct mrc_aggregator_totals *mrc_aggregator_totals(const struct mrc_aggregator *aggregator);

#endif
