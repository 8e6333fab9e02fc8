#include "tests/unit/support/bursts.h"

#include "analysis/profile/summary.h"
#include "base/random.h"
#include "protocol/tunables.h"
#include "tests/unit/support/checks.h"

struct rig rig_with(struct mrc_aggregator_options options)
{
    struct rig rig = {.profile = mrc_profile_new(64), .now_ns = 1, .seed = 5, .image = IMAGE};
    rig.aggregator = mrc_aggregator_new(rig.profile, NULL, &options);
    mrc_aggregator_begin_image(rig.aggregator, IMAGE, &(struct mrc_process){1, "host", "test"}, 0,
                               0);
    return rig;
}

struct rig new_rig(bool full)
{
    return rig_with((struct mrc_aggregator_options){.full = full, .distances = true});
}

void deliver(struct rig *rig, enum record_type type, uint32_t thread, const void *payload,
             size_t bytes)
{
    struct record record = {type, (uint32_t)bytes, rig->image, thread, rig->now_ns += 100, 0};
    mrc_aggregator_add(rig->aggregator, &record, payload);
}

struct burst_begin_record begin_burst(struct rig *rig, const struct pattern *pattern,
                                      uint64_t length)
{
    struct line_hash fresh = {0x9e3779b1, (uint32_t)mrc_draw(&rig->seed)};
    rig->now_ns += GAP_NS;
    return (struct burst_begin_record){
        .gap_ns = GAP_NS,
        .timed_accesses = pattern->ns_per_access > 0 ? 1000000 : 0,
        .timed_ns = (uint64_t)(1e8 * pattern->ns_per_access / (100 - tunables.counting_percent)),
        .resident_bytes = 64 << 20,
        .hash = length > SHORT ? RECAPTURE_HASH : fresh,
        .is_long = length > SHORT};
}

void send_stretch(struct rig *rig, const struct pattern *pattern, uint32_t thread,
                  struct line_hash hash, uint64_t position)
{
    static struct {
        struct {
            uint32_t accesses, level;
            uint64_t traced_ns;
        } head;
        struct sample samples[STRETCH];
    } record;
    unsigned level = position < STRETCH ? 0 : position < SHORT ? 2 : 5;
    size_t count = 0;
    for (uint64_t at = 0; at < STRETCH; at++) {
        uint64_t step = position + at, line = pattern->first_line - 1;
        if (step % pattern->far_every == 0)
            line += 1 + (pattern->random ? mrc_draw(&rig->seed) : step / pattern->far_every) %
                            pattern->lines;
        else if (rig->hot_lines)
            line -= mrc_draw(&rig->seed) % rig->hot_lines;
        if (hash_line(hash, line) <= level_threshold(level))
            record.samples[count++] =
                (struct sample){line * 64 | at << TAG_SHIFT, pattern->first_line};
    }
    record.head.accesses = STRETCH;
    record.head.level = level;
    deliver(rig, RECORD_SAMPLES, thread, &record,
            sizeof record.head + count * sizeof(struct sample));
}

void run_burst(struct rig *rig, const struct pattern *pattern, uint64_t length, bool ends)
{
    struct burst_begin_record begin = begin_burst(rig, pattern, length);
    deliver(rig, RECORD_BURST_BEGIN, 1, &begin, sizeof begin);
    for (uint64_t position = 0; position < length; position += STRETCH)
        send_stretch(rig, pattern, 1, begin.hash, position);
    if (ends)
        deliver(rig, RECORD_BURST_END, 1, &(struct burst_end_record){0},
                sizeof(struct burst_end_record));
}

struct mrc_segment finish(struct rig *rig, enum mrc_view view)
{
    struct mrc_segment summary;
    mrc_aggregator_free(rig->aggregator);
    assert_int_equal(
        mrc_summarize(rig->profile, &(struct mrc_selection){.view = view}, &summary, NULL), 0);
    mrc_profile_free(rig->profile);
    return summary;
}

struct mrc_point at(const struct mrc_segment *summary, double lines)
{
    return mrc_curve_point_at(&summary->curves[MRC_MODEL_FOOTPRINT], lines);
}
