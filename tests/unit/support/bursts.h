/* Feeds an aggregator with bursts of made-up programs whose curves are known. */
#ifndef TESTS_UNIT_SUPPORT_BURSTS_H
#define TESTS_UNIT_SUPPORT_BURSTS_H

#include "analysis/aggregator/aggregator.h"

enum { IMAGE = 1, STRETCH = 1024, GAP_NS = 20000000, SHORT = 16 * STRETCH, LONG = 8 * SHORT };

/* Every `far_every`th access goes to an array, in order or at random, and the rest to hot lines. */
struct pattern {
    uint64_t first_line, lines, far_every;
    bool random;
    double ns_per_access;
};

struct rig {
    struct mrc_profile *profile;
    struct mrc_aggregator *aggregator;
    uint64_t now_ns, seed;
    uint64_t hot_lines; /* taken at random; one if this is 0 */
    uint32_t image;
};

struct rig rig_with(struct mrc_aggregator_options options);
struct rig new_rig(bool full);
void deliver(struct rig *rig, enum record_type type, uint32_t thread, const void *payload,
             size_t bytes);
struct burst_begin_record begin_burst(struct rig *rig, const struct pattern *pattern,
                                      uint64_t length);
void send_stretch(struct rig *rig, const struct pattern *pattern, uint32_t thread,
                  struct line_hash hash, uint64_t position);
void run_burst(struct rig *rig, const struct pattern *pattern, uint64_t length, bool ends);
/* Frees the rig, and gives the summary of its profile. */
struct mrc_segment finish(struct rig *rig, enum mrc_view view);
struct mrc_point at(const struct mrc_segment *summary, double lines);

#endif
