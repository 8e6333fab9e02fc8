/* The inside of an aggregator, for the files of this folder. */
#ifndef ANALYSIS_AGGREGATOR_STATE_H
#define ANALYSIS_AGGREGATOR_STATE_H

#include "analysis/aggregator/aggregator.h"
#include "analysis/aggregator/draft.h"
#include "analysis/continuous/sharing.h"
#include "analysis/service/address_space.h"
#include "analysis/service/common_trace.h"

/* The bursts of one thread, or of all threads of an image together. */
struct mrc_series {
    struct mrc_reading *reading; /* while a burst is in progress */
    struct mrc_draft *draft;
    struct mrc_burst *last;
    struct mrc_recent recent;
    uint64_t end_ns; /* of the last */
    double accesses; /* so far, which is its clock for recapture */
    unsigned alike;  /* how many bursts in a row were like the one before */
};

struct mrc_exact;
struct mrc_continuous;
struct mrc_member;

/* Of two sums in which old terms fade. */
struct mrc_ratio {
    double above, below;
};

/* One thread of one image. */
struct mrc_stream {
    struct mrc_image *image;
    uint32_t thread;
    uint64_t heard_ns;
    struct mrc_series series;
    struct burst_begin_record begin;
    struct burst_end_record end;
    uint64_t begin_ns;
    double carried_ns;               /* the user time that the next burst stands for */
    double counted_rate;             /* in that time, by hardware counters; 0 if unknown */
    struct mrc_ratio probed, logged; /* accesses per nanosecond */
    struct mrc_ratio counted;        /* accesses by counters, over those by probes */
    uint64_t since_excerpt;          /* accesses, under the sources that count them all */
    bool in_group;
    struct mrc_member *member;
    struct mrc_exact *exact;
    struct mrc_continuous *continuous;
    struct mrc_stream *next;
};

struct mrc_image {
    uint32_t number;
    mrc_id process;
    struct mrc_stream *streams; /* the latest to be heard first */
    struct mrc_draft *drafts;
    struct mrc_population *populations[2]; /* by view */
    double resident_lines;                 /* at the last burst */

    /* The shared view. */
    struct mrc_series together;
    uint32_t group, group_arrivals;
    uint32_t group_members;     /* those that have not yet left */
    struct mrc_weight unshared; /* sums the bursts since the last group's */
    struct mrc_exact *exact;
    struct mrc_common_stack *common_stack;
    uint32_t live_pid, forked_from;
    uint64_t accesses;
    struct mrc_address_space *space; /* once it is in the cache of all processes */
    struct mrc_image *next;
};

enum { MRC_SPARE_READINGS = 8, MRC_MOST_MEMBERS = 256, MRC_BUSY_WITHIN_NS = 400000000 };

/* The cache that all processes share. */
struct mrc_service {
    bool has_begun;
    uint32_t last_busy; /* the image of the last record, if that has made many accesses */
    struct mrc_table files;
    struct mrc_common_trace trace; /* for `full` */
    uint64_t start_ns, end_ns;     /* of what it holds uncut */
    struct mrc_common_stack stack; /* for `continuous` */
};

/* The same for bursts. */
struct mrc_members {
    struct mrc_image all;      /* has no number, and only a shared view */
    uint64_t start_ns, end_ns; /* of this round's bursts; the start is 0 if there are none */
    uint64_t cleared_ns;
    size_t count, held_bytes;
    struct mrc_member *list[MRC_MOST_MEMBERS];
};

struct mrc_aggregator {
    struct mrc_profile *profile;
    struct mrc_store *store;
    struct mrc_aggregator_options options;
    struct mrc_aggregator_totals totals;
    struct mrc_collector *collector;
    struct mrc_excerpt_reader *excerpts;
    uint64_t traced, traced_at_excerpt; /* accesses under `full`: by now, and by the last one */
    unsigned line_shift;
    struct mrc_image *images; /* the latest to be heard first */
    size_t image_count, stream_count, reading_count;
    struct mrc_reading *spare_readings[MRC_SPARE_READINGS];
    size_t spare_count;
    struct mrc_line_budget line_budget;
    struct mrc_service service;
    struct mrc_members members;
    bool has_shared_view; /* some threads have run at the same time */
};

/* aggregator.c */
void mrc_note_input(const struct mrc_aggregator *aggregator, struct record record,
                    const void *payload);

/* segments.c */
uint64_t mrc_profile_time(const struct mrc_aggregator *aggregator, uint64_t time_ns);
/* Takes the segment. With `replaces`, it goes in place of the one that starts at the same time. */
void mrc_put_segment(struct mrc_aggregator *aggregator, struct mrc_segment *segment, bool replaces);
void mrc_put_shared_copy(struct mrc_aggregator *aggregator, const struct mrc_segment *segment,
                         bool replaces);
/* So far every thread ran alone, so the private view is also the start of the shared one. */
void mrc_begin_shared_view(struct mrc_aggregator *aggregator);
/* Writes the closed drafts, and forgets those that ended before `settled_ns`. */
void mrc_publish_drafts(struct mrc_aggregator *aggregator, struct mrc_image *image,
                        uint64_t settled_ns);

/* weights.c: the first as a stream's burst begins, and the second when it has ended. */
void mrc_read_counters(const struct mrc_aggregator *aggregator, struct mrc_stream *stream);
struct mrc_weight mrc_weigh_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                                  double observed, bool is_sweep);
void mrc_weight_add(struct mrc_weight *sum, const struct mrc_weight *burst);

/* sampled.c */
void mrc_sampled_add(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                     const struct record *record, const void *payload);
/* Ends the stream's burst, if one is in progress, and its segment. */
void mrc_sampled_close(struct mrc_aggregator *aggregator, struct mrc_stream *stream);
void mrc_sampled_close_image(struct mrc_aggregator *aggregator, struct mrc_image *image);
void mrc_sampled_free(struct mrc_aggregator *aggregator);
/* A burst of the shared view that is put together from others. The reading may be NULL. */
struct mrc_reading *mrc_together_begin(struct mrc_aggregator *aggregator, struct mrc_image *image);
void mrc_together_end(struct mrc_aggregator *aggregator, struct mrc_image *image,
                      const struct mrc_weight *weight, uint64_t time_ns, bool is_long);

/* members.c: is told of each burst. A `member` may be NULL. */
void mrc_member_begin_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream);
void mrc_member_add_samples(struct mrc_members *members, struct mrc_member *member,
                            const struct samples_record *head, const struct sample *samples,
                            size_t count);
/* Call it after the burst's blame, which learns the mappings. */
void mrc_member_end_burst(struct mrc_aggregator *aggregator, struct mrc_member *member,
                          bool counts);
void mrc_member_leave(struct mrc_member *member);
/* True if the cache of all processes stands for this burst in the shared view. */
bool mrc_members_take(struct mrc_aggregator *aggregator, const struct mrc_stream *stream,
                      const struct mrc_weight *weight);
void mrc_members_publish(struct mrc_aggregator *aggregator, uint64_t now_ns, uint64_t settled_ns);
/* Every stream must have been closed. */
void mrc_members_finish(struct mrc_aggregator *aggregator);

/* exact.c */
void mrc_exact_add(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                   const struct record *record, const void *payload);
/* Makes a segment of what has come since the last. */
void mrc_exact_cut(struct mrc_aggregator *aggregator, struct mrc_exact *exact);
void mrc_exact_free(struct mrc_exact *exact);

/* continuous.c: likewise. */
void mrc_continuous_add(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                        const struct record *record, const void *payload);
void mrc_continuous_cut(struct mrc_aggregator *aggregator, struct mrc_stream *stream);
void mrc_continuous_free(struct mrc_continuous *continuous);
void mrc_continuous_close_image(struct mrc_image *image);

/* service.c: is told of each batch of an image's accesses, and returns true for the first that
 * belongs in the cache of all processes. From then on the image has a `space`. */
bool mrc_service_joins(struct mrc_aggregator *aggregator, struct mrc_image *image,
                       uint64_t accesses, uint64_t time_ns);
void mrc_service_trace(struct mrc_aggregator *aggregator, struct mrc_image *image,
                       const uint64_t *addresses, size_t count, uint64_t time_ns);
void mrc_service_cut(struct mrc_aggregator *aggregator);
void mrc_service_free(struct mrc_service *service);

#endif
