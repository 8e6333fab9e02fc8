/* Turns sampled accesses into the blame rows of a profile.
 *
 * A batch is pinned to modules and data objects when it is added, so add it soon after its burst,
 * while the process still looks the same. Names, lines and call stacks are looked up only when a
 * segment is filled, which may be long after the process has gone.
 *
 * Nothing that a target sent is trusted, and memory is bounded. What is malformed, past a limit or
 * out of memory is dropped, and its misses count as unknown. One thread at a time. */
#ifndef ANALYSIS_BLAME_COLLECTOR_H
#define ANALYSIS_BLAME_COLLECTOR_H

#include "analysis/core/reuse_sample.h"
#include "analysis/profile/profile.h"
#include "protocol/records.h"

enum { MRC_BLAME_MAX_ROWS = 192 }; /* per segment */

#define MRC_BLAME_DEFAULT_BUDGET 0.004

struct mrc_collector;
struct mrc_tally; /* the batches of one segment; NULL is an empty one */

struct mrc_batch {
    uint32_t image, thread;
    uint64_t start_ns, end_ns; /* on the clock of the records */
    double accesses;           /* those it stands for: its weight among the segment's batches */
    /* The burst's curve, borrowed tail included. The batch's misses are scaled to it, and it says
     * how far a first touch goes on missing. If NULL, the weights are taken as shares of the
     * accesses and a first touch misses at every size. */
    const struct mrc_curve *curve;
    size_t count;
    /* Misses are rare, so favour long distances and lower their weights to match. */
    const struct mrc_reuse_sample *samples;
    double cpu_s; /* the target's CPU time that it stands for, or 0 if unknown */
};

/* A mapping from a source other than the agent. */
struct mrc_mapping {
    uint64_t start, end, file_offset;
    uint64_t inode;   /* 0: unknown */
    const char *path; /* as in /proc/PID/maps */
    bool executable;
    const uint8_t *build_id; /* if given, a file with another one is not used */
    size_t build_id_bytes;
};

/* NULL when memory runs out. It reads no file. The profile must outlive it. */
struct mrc_collector *mrc_collector_new(struct mrc_profile *profile);
void mrc_collector_free(struct mrc_collector *collector);
/* Call stacks, source lines and reading /proc may take this share of the batches' CPU time, or
 * failing that of the collector's age. What does not fit is left out. INFINITY suits input that is
 * not live. */
void mrc_collector_set_budget(struct mrc_collector *collector, double share);

/* What the collector reads from a live process, it hands to the witness as RECORD_OBSERVED.
 * Given those, each before the call that produced it, a collector without pids blames the same. */
typedef void mrc_witness(void *context, const struct record *record, const void *payload);
void mrc_collector_set_witness(struct mrc_collector *collector, mrc_witness *witness,
                               void *context);

/* `image` is any number but 0. `pid` is as this process sees it, or 0 if it is unverified or not
 * live; with a pid, mappings that nobody reported are read from /proc. `forked_from` is an image
 * or 0. Beginning a known image again only sets its pid. */
void mrc_collector_begin_image(struct mrc_collector *collector, uint32_t image, uint32_t pid,
                               uint32_t forked_from);
/* After exit or exec. The most recently ended images still take late records and batches. */
void mrc_collector_end_image(struct mrc_collector *collector, uint32_t image);

/* Takes RECORD_MAPPING, STACK, ALLOCATION, RELEASE, MARKER and OBSERVED, and ignores the rest.
 * `payload` holds record->payload_bytes bytes, at any alignment. */
void mrc_collector_add_record(struct mrc_collector *collector, const struct record *record,
                              const void *payload);
void mrc_collector_add_mapping(struct mrc_collector *collector, uint32_t image,
                               const struct mrc_mapping *mapping);

/* For shared or read-only memory of a file: a number above 2^63, which other images have for the
 * same memory at the same address. Otherwise 0. It knows the mappings that batches have met. */
uint64_t mrc_collector_common_memory(struct mrc_collector *collector, uint32_t image,
                                     uint64_t address);

/* The marker that was current at a time, or 0. */
mrc_id mrc_collector_marker(struct mrc_collector *collector, uint32_t image, uint64_t time_ns);

/* Adds a batch to `*tally`, which it creates if NULL. */
void mrc_collector_add_batch(struct mrc_collector *collector, struct mrc_tally **tally,
                             const struct mrc_batch *batch);
/* Replaces the segment's rows with the tally's, scaled as by mrc_blame_rescale; so set its curve
 * and accesses first. The tally may take more batches and fill again. -1 when memory runs out. */
int mrc_collector_fill(struct mrc_collector *collector, const struct mrc_tally *tally,
                       struct mrc_segment *segment);
/* Once all segments are in the profile, gives their rows the names that came late. */
void mrc_collector_finish(struct mrc_collector *collector);
void mrc_tally_free(struct mrc_tally *tally);

struct mrc_naming {
    mrc_id frame, object; /* the frame has no callers */
    uint64_t code;  /* the instruction's address as linked, or as it ran if no file holds it */
    uint64_t block; /* the address of the variable or reported heap block, or 0 */
};

/* Names each sample's `pc` and `address`. The heaviest comes first. */
void mrc_collector_name_batch(struct mrc_collector *collector, const struct mrc_batch *batch,
                              struct mrc_naming *namings);
/* As a naming's `block`. */
uint64_t mrc_collector_block_at(struct mrc_collector *collector, const struct mrc_batch *batch,
                                uint64_t address);

/* Scales the rows so that at each size they add up to the segment's misses. */
void mrc_blame_rescale(struct mrc_segment *segment);

#endif
