#include "analysis/bursts/replay.h"

#include <math.h>
#include <string.h>

#include "analysis/bursts/format.h"

struct replay {
    struct mrc_input *input;
    struct mrc_error *error;
    struct mrc_profile *profile;
    struct mrc_aggregator *aggregator;
    bool with_names;
    double access_rate; /* what the counters told of the next record */
    struct record record;
    _Alignas(uint64_t) char payload[RECORD_MAX_PAYLOAD + 2];
};

bool mrc_is_burst_file(const struct mrc_input *input)
{
    return mrc_input_waiting(input) >= sizeof BURST_FILE_MAGIC &&
           !memcmp(input->next, BURST_FILE_MAGIC, sizeof BURST_FILE_MAGIC);
}

static int take(struct replay *replay, void *into, size_t bytes)
{
    if (mrc_input_want(replay->input, bytes, replay->error))
        return -1;
    if (mrc_input_waiting(replay->input) < bytes)
        return mrc_fail(replay->error,
                        "this file of bursts is cut short: its recording was killed or ran out of "
                        "disk, or it was not copied whole; use that recording's profile");
    memcpy(into, replay->input->next, bytes);
    replay->input->next += bytes;
    return 0;
}

static int damaged(struct replay *replay, const char *what)
{
    return mrc_fail(replay->error, "this file of bursts is damaged: %s; record it again", what);
}

static double saved_access_rate(void *context, uint32_t thread, uint64_t start_ns, uint64_t end_ns)
{
    (void)thread, (void)start_ns, (void)end_ns;
    struct replay *replay = context;
    double rate = replay->access_rate;
    replay->access_rate = -1;
    return rate;
}

static int begin(struct replay *replay)
{
    struct burst_file_header header;
    if (mrc_input_want(replay->input, sizeof header, replay->error))
        return -1;
    if (!mrc_is_burst_file(replay->input))
        return mrc_fail(replay->error, "this is not a file of bursts; record --save-bursts "
                                       "makes one");
    if (take(replay, &header, sizeof header))
        return -1;
    if (header.version > BURST_FILE_VERSION)
        return mrc_fail(replay->error,
                        "this file of bursts has version %u, and this mrcprof reads up to %d; "
                        "use a newer mrcprof",
                        header.version, BURST_FILE_VERSION);
    if (!header.version || __builtin_popcount(header.line_bytes) != 1 || header.line_bytes >> 31)
        return damaged(replay, "its header makes no sense");
    if (header.version < BURST_FILE_VERSION)
        return mrc_fail(replay->error,
                        "this file of bursts has version %u, whose bursts were taken for another "
                        "estimator; record it again",
                        header.version);
    /* Blame then has all the time it needs, so that nothing depends on a clock. */
    struct mrc_aggregator_options options = {
        .distances = header.flags & BURST_FILE_DISTANCES,
        .from_start = header.flags & BURST_FILE_FROM_START,
        .overhead = INFINITY,
        .origin_ns = header.origin_ns,
        .hooks = {.context = replay, .access_rate = saved_access_rate}};
    if (!(replay->profile = mrc_profile_new(header.line_bytes)) ||
        !(replay->aggregator = mrc_aggregator_new(replay->profile, NULL, &options)))
        return mrc_fail(replay->error, "out of memory");
    return 0;
}

/* The payload ends with two zeros, so that any part of it holds two strings. */
static int read_record(struct replay *replay)
{
    if (take(replay, &replay->record, sizeof replay->record))
        return -1;
    size_t bytes = replay->record.payload_bytes;
    if (bytes > RECORD_MAX_PAYLOAD)
        return damaged(replay, "a record is too long");
    if (take(replay, replay->payload, burst_file_padded(bytes)))
        return -1;
    replay->payload[bytes] = replay->payload[bytes + 1] = '\0';
    return 0;
}

static int begin_image(struct replay *replay)
{
    const struct process_record *head = (const struct process_record *)replay->payload;
    if (replay->record.payload_bytes < sizeof *head)
        return damaged(replay, "a process has no number");
    char *host = replay->payload + sizeof *head;
    mrc_aggregator_begin_image(replay->aggregator, replay->record.image,
                               &(struct mrc_process){head->pid, host, host + strlen(host) + 1}, 0,
                               head->forked_from);
    return 0;
}

static bool is_wanted(const struct replay *replay, uint32_t type)
{
    return replay->with_names || type == RECORD_MARKER ||
           (type >= RECORD_BURST_BEGIN && type <= RECORD_BURST_END);
}

static int play_record(struct replay *replay)
{
    const struct record *record = &replay->record;
    const char *text = replay->payload;
    switch (record->type) {
    case MRC_INPUT_BEGIN_IMAGE:
        return begin_image(replay);
    case MRC_INPUT_END_IMAGE:
        mrc_aggregator_end_image(replay->aggregator, record->image);
        return 0;
    case MRC_INPUT_PUBLISH:
        mrc_aggregator_publish(replay->aggregator, record->time_ns);
        return 0;
    case MRC_INPUT_FINISH:
        mrc_aggregator_finish(replay->aggregator);
        return 0;
    case MRC_INPUT_ACCESS_RATE:
        if (record->payload_bytes != sizeof replay->access_rate)
            return damaged(replay, "a counter's reading has the wrong size");
        memcpy(&replay->access_rate, text, sizeof replay->access_rate);
        return 0;
    case BURST_FILE_FACT:
        return mrc_profile_set(replay->profile, text, "%s", text + strlen(text) + 1)
                   ? damaged(replay, "it has too many facts")
                   : 0;
    default:
        if (is_wanted(replay, record->type))
            mrc_aggregator_add(replay->aggregator, record, text);
        return 0;
    }
}

struct mrc_profile *mrc_replay_bursts(struct mrc_input *input, bool with_names,
                                      struct mrc_error *error)
{
    struct replay replay = {input, error, .with_names = with_names, .access_rate = -1};
    int failed = begin(&replay);
    while (!failed && replay.record.type != BURST_FILE_END)
        failed = read_record(&replay) || play_record(&replay);
    if (!failed && mrc_aggregator_totals(replay.aggregator)->out_of_memory)
        failed = mrc_fail(error, "out of memory");
    mrc_aggregator_free(replay.aggregator);
    if (failed)
        mrc_profile_free(replay.profile);
    return failed ? NULL : replay.profile;
}
