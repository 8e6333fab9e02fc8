/* The excerpts that overlap in time make a round. They are held until all have ended, since
 * sharing shows only between them. */
#include "analysis/excerpts/reader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/blame/budget.h"
#include "analysis/excerpts/code_caches.h"
#include "analysis/excerpts/huge_pages.h"
#include "analysis/excerpts/rows.h"
#include "analysis/profile/kind.h"
#include "base/array.h"
#include "base/debug.h"

enum {
    /* Of one excerpt. The longest warms and measures a first-level cache that misses 0.5%. */
    FEWEST_ACCESSES = 4096,
    FEWEST_TELLING = 256,
    SHORTEST_WANTED = 12 << 10,
    LONGEST_WANTED = 512 << 10,
    SMALL_LOOP_WANTED = 42 << 10,
    MOST_ACCESSES = LONGEST_WANTED + (8 << 10),
    FIRST_EXCERPTS = 5,
    MOST_LOGS = 256,
    SMALL_LOOP_OPERANDS = 128,
    /* A thread that blocks in its excerpt holds up the round only so long. */
    PATIENCE_NS = 20000000,
};

/* Naming takes longer only when it opens files, which blame would have to do in any case. */
#define USUAL_NAMING_S 0.0003
#define USUAL_ACCESS_S 10e-9

struct member {
    struct excerpt_trace trace;
    struct mrc_excerpt_source source;
    bool is_open, is_turn;
    float huge_share;
    size_t capacity; /* of the entries */
    struct excerpt_log logs[MOST_LOGS];
};

struct mrc_excerpt_reader {
    struct mrc_profile *profile;
    struct mrc_collector *collector;
    struct mrc_excerpt_options options;
    struct excerpt_code_caches code;
    struct excerpt_simulation *simulation;
    size_t count;
    struct member members[EXCERPT_MOST_SHARERS];
    uint64_t heard_ns, wanted, excerpts, turns;
    double spent_s;
};

struct mrc_excerpt_reader *mrc_excerpt_reader_new(struct mrc_profile *profile,
                                                  struct mrc_collector *collector,
                                                  const struct mrc_excerpt_options *options)
{
    struct mrc_excerpt_reader *reader = calloc(1, sizeof *reader);
    if (reader) {
        reader->profile = profile;
        reader->collector = collector;
        reader->options = *options;
        reader->wanted = SMALL_LOOP_WANTED;
    }
    return reader;
}

void mrc_excerpt_reader_free(struct mrc_excerpt_reader *reader)
{
    if (!reader)
        return;
    excerpt_forget_code(&reader->code, 0);
    if (reader->simulation)
        excerpt_simulation_free(reader->simulation);
    for (size_t at = 0; at < EXCERPT_MOST_SHARERS; at++)
        free(reader->members[at].trace.entries);
    free(reader->simulation);
    free(reader);
}

/* A cache with fewer, larger ways is taken as one of its size whose ways are a page each. */
static uint32_t first_level_ways(const struct mrc_profile *profile)
{
    double ways = mrc_profile_number(profile, "cache.1.bytes", 32 << 10) /
                  (MRC_EXCERPT_SETS * MRC_EXCERPT_LINE_BYTES);
    return (uint32_t)MAX(MIN(ways, MRC_EXCERPT_WAYS), 1);
}

static void ask_for_huge_share(const struct mrc_excerpt_reader *reader, struct member *member)
{
    member->huge_share = excerpt_huge_share(member->source.live_pid,
                                            reader->simulation->missed_pages, EXCERPT_MISSED_PAGES);
    if (reader->options.witness)
        reader->options.witness(reader->options.context,
                                &(struct record){RECORD_HUGE_SHARE, sizeof member->huge_share,
                                                 member->trace.image, member->trace.thread,
                                                 .time_ns = reader->heard_ns},
                                &member->huge_share);
}

/* Returns the accesses that would have been enough. */
static uint64_t add_excerpt(struct mrc_excerpt_reader *reader, struct member *member, size_t number,
                            const struct mrc_table *contentions)
{
    const struct excerpt_trace *trace = &member->trace;
    uint64_t time_ns = trace->logs->end_ns;
    struct mrc_excerpt excerpt = {.time_ns = time_ns - MIN(time_ns, reader->options.origin_ns),
                                  .process = member->source.process,
                                  .thread = trace->thread,
                                  .is_turn = member->is_turn,
                                  .gap = (float)member->source.gap,
                                  .ways = first_level_ways(reader->profile)};
    /* A thread that waits for a lock makes few accesses, but they are the ones that matter. */
    if (trace->count < (contentions->count || member->is_turn ? FEWEST_TELLING : FEWEST_ACCESSES))
        return 0;
    if (!excerpt_simulate_lines(reader->simulation, trace, &excerpt) ||
        !excerpt_simulate_pages(reader->simulation, trace, &excerpt))
        return 0;
    if (member->source.live_pid && excerpt.counts[MRC_COUNT_PAGE_MISSES] > 0)
        ask_for_huge_share(reader, member);
    excerpt.huge_share = member->huge_share;
    double since_s = blame_cpu_s();
    if (!mrc_profile_holds_instructions(reader->profile))
        excerpt_add_site_rows(&excerpt, reader->collector, trace, reader->simulation);
    excerpt_add_contention_rows(&excerpt, reader->collector, trace, number, contentions);
    reader->spent_s -= MAX(blame_cpu_s() - since_s - USUAL_NAMING_S, 0);
    mrc_debug(DEBUG_BURSTS,
              "excerpt of thread %u: from %.6f s for %.0f us, %zu accesses, %zu used, %zu rows of "
              "sharing",
              trace->thread, (double)excerpt.time_ns / 1e9,
              (double)(trace->logs[trace->log_count - 1].end_ns - time_ns) / 1e3, trace->count,
              reader->simulation->end, excerpt.contention_count);
    uint64_t enough =
        reader->simulation->end < trace->count ? reader->simulation->end : 2 * trace->count;
    /* A small loop soon repeats itself. */
    enough = trace->operand_count < SMALL_LOOP_OPERANDS ? MIN(enough, SMALL_LOOP_WANTED) : enough;
    *(member->is_turn ? &reader->turns : &reader->excerpts) += 1;
    mrc_profile_add_excerpt(reader->profile, &excerpt);
    return member->is_turn ? reader->wanted : MAX(enough, SHORTEST_WANTED);
}

/* Analyses the members of one image, and empties them. */
static uint64_t finish_image(struct mrc_excerpt_reader *reader, uint32_t image)
{
    const struct excerpt_trace *traces[EXCERPT_MOST_SHARERS];
    struct member *members[EXCERPT_MOST_SHARERS];
    size_t count = 0;
    for (struct member *member = reader->members; member < reader->members + reader->count;
         member++)
        if (member->trace.image == image && member->trace.count) {
            member->trace.operands = reader->code.operands.entries;
            member->trace.operand_count = reader->code.operands.count;
            members[count] = member;
            traces[count++] = &member->trace;
        }
    struct mrc_table contentions;
    uint64_t enough = 0;
    excerpt_find_sharing(traces, count, &contentions);
    for (size_t at = 0; at < count; at++) {
        uint64_t own = add_excerpt(reader, members[at], at, &contentions);
        enough = MAX(enough, own);
        members[at]->trace.count = 0;
    }
    mrc_table_free(&contentions);
    return enough;
}

static void finish_round(struct mrc_excerpt_reader *reader)
{
    double since_s = blame_cpu_s(), before_s = reader->spent_s;
    uint64_t enough = 0;
    double usual_s = 2 * USUAL_NAMING_S;
    for (size_t at = 0; at < reader->count; at++)
        usual_s += (double)reader->members[at].trace.count * USUAL_ACCESS_S;
    if (!reader->simulation)
        reader->simulation = calloc(1, sizeof *reader->simulation);
    for (size_t at = 0; reader->simulation && at < reader->count; at++) {
        uint64_t own = finish_image(reader, reader->members[at].trace.image);
        enough = MAX(enough, own);
    }
    /* The next may meet other code, so the length falls only step by step. */
    reader->wanted = enough ? MIN(MAX(enough, reader->wanted / 2), LONGEST_WANTED) : reader->wanted;
    reader->count = 0;
    /* A fresh huge page can take milliseconds, which must not leave a short run without excerpts.
     */
    reader->spent_s = MIN(reader->spent_s + blame_cpu_s() - since_s, before_s + usual_s);
}

static struct member *member_of(struct mrc_excerpt_reader *reader, const struct record *record)
{
    for (size_t at = reader->count; at--;)
        if (reader->members[at].trace.image == record->image &&
            reader->members[at].trace.thread == record->thread)
            return &reader->members[at];
    return NULL;
}

static struct member *begin_member(struct mrc_excerpt_reader *reader,
                                   struct mrc_excerpt_source source, const struct record *record)
{
    if (member_of(reader, record))
        finish_round(reader);
    if (reader->count == EXCERPT_MOST_SHARERS ||
        (!reader->count && !excerpt_renumber(&reader->code)))
        return NULL;
    struct member *member = &reader->members[reader->count];
    uint64_t *entries = member->trace.entries;
    member->trace = (struct excerpt_trace){record->image, record->thread, .entries = entries,
                                           .logs = member->logs};
    member->source = source;
    member->is_open = true;
    member->huge_share = -1;
    reader->count++;
    return member;
}

static void close_member(struct mrc_excerpt_reader *reader, struct member *member)
{
    member->is_open = false;
    for (size_t at = 0; at < reader->count; at++)
        if (reader->members[at].is_open)
            return;
    finish_round(reader);
}

static void add_log(struct mrc_excerpt_reader *reader, struct mrc_excerpt_source source,
                    const struct record *record, const volatile struct excerpt_record *log)
{
    size_t count = (record->payload_bytes - sizeof *log) / sizeof *log->entries;
    uint32_t flags = log->flags, traced_ns = log->traced_ns;
    struct member *member =
        flags & EXCERPT_BEGINS ? begin_member(reader, source, record) : member_of(reader, record);
    if (!member || !member->is_open)
        return;
    struct excerpt_trace *trace = &member->trace;
    bool fits = trace->count + count <= MOST_ACCESSES && trace->log_count < MOST_LOGS &&
                mrc_reserve(&trace->entries, &member->capacity, trace->count + count,
                            sizeof *trace->entries);
    reader->heard_ns = record->time_ns;
    member->is_turn = flags & EXCERPT_IS_TURN;
    if (fits) {
        /* The clock of CPU time would take a system call. */
        double since_s = blame_clock_s(CLOCK_MONOTONIC);
        excerpt_resolve(&reader->code, record->image, log, count, trace->entries + trace->count);
        trace->count += count;
        trace->logs[trace->log_count++] = (struct excerpt_log){
            trace->count, record->time_ns - MIN(traced_ns, record->time_ns), record->time_ns};
        reader->spent_s += MIN(blame_clock_s(CLOCK_MONOTONIC) - since_s, 1e-4);
    }
    if (!fits || flags & EXCERPT_ENDS)
        close_member(reader, member);
}

bool mrc_excerpt_reader_add(struct mrc_excerpt_reader *reader, struct mrc_excerpt_source source,
                            const struct record *record, const void *payload)
{
    if (reader->count && record->time_ns > reader->heard_ns + PATIENCE_NS)
        finish_round(reader);
    struct member *member = member_of(reader, record);
    switch (record->type) {
    case RECORD_EXCERPT_SITES:
        excerpt_add_sites(&reader->code, record->image, payload, record->payload_bytes);
        return true;
    case RECORD_EXCERPT:
        if (record->payload_bytes >= sizeof(struct excerpt_record) + sizeof(uint64_t))
            add_log(reader, source, record, payload);
        return true;
    case RECORD_HUGE_SHARE:
        if (member && record->payload_bytes == sizeof member->huge_share) {
            memcpy(&member->huge_share, payload, sizeof member->huge_share);
            member->huge_share = member->huge_share <= 1 ? member->huge_share : -1;
        }
        return true;
    case RECORD_BURST_END:
        if (member && member->is_open)
            close_member(reader, member);
        return false;
    default:
        return false;
    }
}

void mrc_excerpt_reader_end_image(struct mrc_excerpt_reader *reader, uint32_t image)
{
    for (size_t at = 0; at < reader->count; at++)
        if (reader->members[at].trace.image == image)
            finish_round(reader);
    excerpt_forget_code(&reader->code, image);
}

struct mrc_excerpt_order mrc_excerpt_reader_order(const struct mrc_excerpt_reader *reader,
                                                  double allowed_s, unsigned most,
                                                  uint64_t first_longest, uint64_t longest)
{
    double left_s = allowed_s - reader->spent_s,
           each_s = (reader->spent_s + 0.001) / (double)(reader->excerpts + 1);
    double count = left_s > 0 ? MIN(1 + floor(left_s / each_s), most) : 0;
    count = reader->excerpts < FIRST_EXCERPTS ? MAX(count, MIN(most, 1)) : count;
    longest = reader->excerpts < FIRST_EXCERPTS ? MIN(first_longest, SMALL_LOOP_WANTED) : longest;
    int64_t length = (int64_t)MIN(reader->wanted, longest);
    return (struct mrc_excerpt_order){length, (int64_t)count * length,
                                      most && reader->turns < reader->excerpts / 2 + 2};
}
