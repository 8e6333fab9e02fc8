/* The default output of blkparse. An event is a device, a processor, a serial number, a time, a
 * process, an action and flags; one that moves data goes on "SECTOR + COUNT". */
#include "analysis/trace/read/records.h"

enum { DEVICE, ACTION = 5, FLAGS, SECTOR, PLUS, COUNT, WORDS };

static bool is_device(struct mrc_span word)
{
    const char *comma = memchr(word.start, ',', mrc_span_length(word));
    uint64_t number;
    return comma && mrc_parse_decimal((struct mrc_span){word.start, comma}, &number) &&
           mrc_parse_decimal((struct mrc_span){comma + 1, word.end}, &number);
}

/* The totals at the end are by processor, device and, with -s, by "program (PID)". */
static bool is_summary(struct mrc_span line)
{
    return mrc_span_length(line) && (uint8_t)(*line.start - '0') > 9 &&
           (mrc_span_find(line, ":") || line.end[-1] == ')' ||
            mrc_span_starts_with(line, "Input file"));
}

static enum record_kind parse(struct mrc_span line, struct record *record)
{
    struct mrc_span words[WORDS], rest = line = mrc_span_trim(line);
    size_t count = 0;
    uint64_t sectors;
    while (count < WORDS && mrc_take_word(&rest, &words[count]))
        count++;
    /* A scheduler's message may have its cgroup, as "1a3,1", before the action. */
    if (count > FLAGS && is_device(words[DEVICE]) && mrc_span_find(words[ACTION], ",") &&
        mrc_span_is(words[FLAGS], "m"))
        return RECORD_NOTE;
    if (count <= FLAGS || !is_device(words[DEVICE]) || mrc_span_length(words[ACTION]) > 2 ||
        *words[ACTION].start < 'A')
        return is_summary(line) ? RECORD_NOTE : RECORD_BAD;
    record->action = *words[ACTION].start;
    if (count <= PLUS || !mrc_span_is(words[PLUS], "+") || record->action == 'm')
        return record->action == 'm' || mrc_span_find(line, "[") ? RECORD_OTHER : RECORD_BAD;
    if (count <= COUNT || !mrc_parse_decimal(words[SECTOR], &record->address) ||
        !mrc_parse_decimal(words[COUNT], &sectors) || sectors > UINT32_MAX)
        return RECORD_BAD;
    record->device = mrc_hash_text(words[DEVICE]);
    record->bytes = sectors * SECTOR_BYTES;
    /* The direction comes first among the flags, unless F for a flush does. D is a discard. */
    const char *direction = words[FLAGS].start;
    direction += *direction == 'F' && mrc_span_length(words[FLAGS]) > 1;
    record->operation = (struct mrc_span){direction, direction + 1};
    return *direction == 'R' || *direction == 'W' ? RECORD_DATA : RECORD_OTHER;
}

static bool recognize(const struct mrc_reader *reader, const struct sample *sample)
{
    (void)reader;
    return mrc_most_lines_parse(&mrc_blkparse_format, sample);
}

static bool has_action(const struct sample *sample, char action)
{
    for (size_t i = 0; i < sample->count; i++) {
        struct record record = {0};
        if (parse(sample->lines[i], &record) == RECORD_DATA && record.action == action)
            return true;
    }
    return false;
}

/* A request appears at each step of its way, and must count once: at the first that was kept. */
static void start(struct mrc_reader *reader, const struct sample *sample)
{
    static const char steps[][16] = {"Q (queued)", "D (issued)", "C (completed)"};
    size_t step = 0;
    while (step < 3 && !has_action(sample, steps[step][0]))
        step++;
    reader->action = steps[step % 3][0];
    reader->facts.has_sizes = true;
    APPEND(reader->facts.alternative, "its events %s count as the requests", steps[step % 3]);
    mrc_choose_blocks(reader, (struct block_format){SECTOR_BYTES, USUAL_BLOCK_BYTES, false});
}

const struct record_format mrc_blkparse_format = {
    .type = MRC_TYPE_BLKPARSE,
    .title = "blkparse",
    .example = "an event of blkparse, such as \"8,0 1 7 0.25 697 Q R 2048 + 8 [cat]\"",
    .own_column = "8",
    .parse = parse,
    .recognize = recognize,
    .start = start,
};
