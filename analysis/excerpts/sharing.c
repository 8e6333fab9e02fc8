/* The accesses of a log are spread evenly over its time, and all are played in that order through
 * private caches that never evict. A miss on a line that another thread has written is true sharing
 * if the thread goes on to use a byte that was written, and else false (Dubois et al., 1993). */
#include "analysis/excerpts/sharing.h"

#include <stdlib.h>

enum {
    SIEVE_BITS = 15,
    MOST_PLAYED = 24 << 10,
    /* A line that changes hands fewer times was handed over, and not fought over. */
    HAND_OVERS = 2,
    WRITTEN = 1 << EXCERPT_MOST_SHARERS,
};

struct cursor {
    const struct excerpt_trace *trace;
    size_t at, first, log;
    double time_ns; /* since the play began */
};

struct shared_line {
    uint64_t key;
    uint32_t transfers, last_writer;
    struct copy {
        uint64_t used;    /* ever; 0 if the thread has not had the line */
        uint64_t stale;   /* written by others since its last access */
        uint64_t brought; /* the stale bytes of its last miss, while that counts as false */
        uint32_t row;
    } copies[EXCERPT_MOST_SHARERS];
};

struct play {
    size_t count;
    uint64_t origin_ns;
    struct cursor cursors[EXCERPT_MOST_SHARERS];
    uint16_t *sieve; /* by a hash of the line: a bit for each trace that uses it, and WRITTEN */
    struct mrc_table lines, *rows;
};

static uint16_t *sieve_of(const struct play *play, uint64_t entry)
{
    return &play->sieve[mrc_slot_among((entry & ADDRESS_MASK) >> EXCERPT_LINE_SHIFT, SIEVE_BITS)];
}

static void fill_sieve(const struct play *play, const struct excerpt_trace *trace, unsigned number)
{
    for (size_t at = 0; at < trace->count; at++) {
        bool writes = trace->operands[trace->entries[at] >> TAG_SHIFT].use & OPERAND_WRITES;
        *sieve_of(play, trace->entries[at]) |= (uint16_t)(1U << number | writes * WRITTEN);
    }
}

static bool may_be_shared(const struct play *play, uint64_t entry)
{
    unsigned marks = *sieve_of(play, entry), users = marks % WRITTEN;
    return marks & WRITTEN && users & (users - 1);
}

static void set_time(const struct play *play, struct cursor *cursor)
{
    const struct excerpt_trace *trace = cursor->trace;
    if (cursor->at == trace->count)
        return;
    while (trace->logs[cursor->log].end <= cursor->at)
        cursor->log++;
    const struct excerpt_log *log = &trace->logs[cursor->log];
    size_t length = log->end - (cursor->log ? log[-1].end : 0);
    double ns_left = (double)(log->end_ns - log->start_ns) * (double)(log->end - cursor->at);
    cursor->time_ns = (double)(int64_t)(log->end_ns - play->origin_ns) - ns_left / (double)length;
}

static void seek_shared(const struct play *play, struct cursor *cursor)
{
    while (cursor->at < cursor->trace->count &&
           !may_be_shared(play, cursor->trace->entries[cursor->at]))
        cursor->at++;
    set_time(play, cursor);
}

static void count_miss(struct play *play, unsigned trace, uint64_t entry, struct shared_line *line)
{
    struct copy *copy = &line->copies[trace];
    struct excerpt_contention *row = mrc_table_get(
        play->rows, &(struct excerpt_contention){trace, (uint32_t)(entry >> TAG_SHIFT),
                                                 .other_operand = line->last_writer});
    if (!row)
        return;
    row->false_ratio++;
    copy->brought = copy->stale;
    copy->row = (uint32_t)(row - (struct excerpt_contention *)play->rows->entries);
    uint64_t address = line->key << EXCERPT_LINE_SHIFT;
    if (!row->line_lead && row->address != address) {
        row->address = address;
        row->other_bytes = 0;
    }
    row->line_lead += row->address == address ? 1 : -1;
    if (row->address == address) {
        row->bytes = copy->used;
        row->other_bytes |= copy->stale;
    }
}

static void play_access(struct play *play, unsigned trace)
{
    const struct cursor *cursor = &play->cursors[trace];
    uint64_t entry = cursor->trace->entries[cursor->at];
    uint64_t use = cursor->trace->operands[entry >> TAG_SHIFT].use;
    uint64_t bytes = excerpt_bytes_of(use) << entry % MRC_EXCERPT_LINE_BYTES;
    struct shared_line *line =
        mrc_table_get(&play->lines, &(uint64_t){(entry & ADDRESS_MASK) >> EXCERPT_LINE_SHIFT});
    if (!line)
        return;
    struct copy *copy = &line->copies[trace];
    copy->used |= bytes;
    if (copy->stale && ++line->transfers > HAND_OVERS)
        count_miss(play, trace, entry, line);
    copy->stale = 0;
    if (copy->brought & bytes) {
        struct excerpt_contention *row =
            (struct excerpt_contention *)play->rows->entries + copy->row;
        row->false_ratio--;
        row->true_ratio++;
        copy->brought = 0;
    }
    if (!(use & OPERAND_WRITES))
        return;
    line->last_writer = (uint32_t)(entry >> TAG_SHIFT);
    for (size_t other = 0; other < play->count; other++)
        if (other != trace && line->copies[other].used)
            line->copies[other].stale |= bytes;
}

/* The trace whose turn it is, or -1 once fewer than two are left. */
static int next_trace(const struct play *play)
{
    int first = -1, left = 0;
    for (size_t at = 0; at < play->count; at++) {
        const struct cursor *cursor = &play->cursors[at];
        if (cursor->at == cursor->trace->count)
            continue;
        left++;
        if (first < 0 || cursor->time_ns < play->cursors[first].time_ns)
            first = (int)at;
    }
    return left > 1 ? first : -1;
}

/* When the second of the traces began. */
static uint64_t company_from(const struct excerpt_trace *const *traces, size_t count)
{
    uint64_t first = UINT64_MAX, second = UINT64_MAX;
    for (size_t at = 0; at < count; at++) {
        uint64_t start = traces[at]->logs->start_ns;
        second = start < first ? first : start < second ? start : second;
        first = start < first ? start : first;
    }
    return second;
}

static void begin_cursor(const struct play *play, struct cursor *cursor)
{
    const struct excerpt_trace *trace = cursor->trace;
    for (size_t log = 0; log < trace->log_count && trace->logs[log].end_ns <= play->origin_ns;
         log++)
        cursor->at = trace->logs[log].end;
    for (set_time(play, cursor); cursor->at < trace->count && cursor->time_ns < 0; cursor->at++)
        set_time(play, cursor);
    cursor->first = cursor->at;
    seek_shared(play, cursor);
}

void excerpt_find_sharing(const struct excerpt_trace *const *traces, size_t count,
                          struct mrc_table *found)
{
    *found = (struct mrc_table){.key_bytes = offsetof(struct excerpt_contention, line_lead),
                                .entry_bytes = sizeof(struct excerpt_contention)};
    struct play play = {
        .count = count,
        .origin_ns = company_from(traces, count),
        .sieve = count > 1 ? calloc(1 << SIEVE_BITS, sizeof *play.sieve) : NULL,
        .lines = {.key_bytes = sizeof(uint64_t), .entry_bytes = sizeof(struct shared_line)},
        .rows = found};
    if (!play.sieve)
        return;
    for (unsigned at = 0; at < count; at++)
        fill_sieve(&play, play.cursors[at].trace = traces[at], at);
    for (size_t at = 0; at < count; at++)
        begin_cursor(&play, &play.cursors[at]);
    for (int played = 0, trace; played < MOST_PLAYED && (trace = next_trace(&play)) >= 0;
         played++) {
        play_access(&play, (unsigned)trace);
        play.cursors[trace].at++;
        seek_shared(&play, &play.cursors[trace]);
    }
    struct excerpt_contention *rows = found->entries;
    for (size_t at = 0; at < found->count; at++) {
        const struct cursor *cursor = &play.cursors[rows[at].trace];
        rows[at].false_ratio /= (double)(cursor->at - cursor->first);
        rows[at].true_ratio /= (double)(cursor->at - cursor->first);
    }
    mrc_table_free(&play.lines);
    free(play.sieve);
}
