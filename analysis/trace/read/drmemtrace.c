/* What the view tool of DynamoRIO's drmemtrace prints. Releases differ in the counters and the
 * thread that begin a line, but a data access always goes on "read 8 byte(s) @ 0x7ffe10". */
#include "analysis/trace/read/records.h"

/* A byte of an instruction, or on Arm a word. */
static bool is_encoding(struct mrc_span word)
{
    uint64_t bits;
    size_t digits = mrc_span_length(word);
    return (digits == 2 || digits == 8) && !mrc_has_hex_prefix(word) && mrc_parse_hex(word, &bits);
}

/* Headings, markers, totals, and the rest of an instruction that is too long for one line. */
static bool is_note(struct mrc_span line)
{
    struct mrc_span rest = line, word;
    uint64_t byte;
    if (mrc_span_starts_with(line, "<") || mrc_span_starts_with(line, "---") ||
        mrc_span_starts_with(line, "Output format") || mrc_span_starts_with(line, "View tool") ||
        mrc_span_find(line, " <") || mrc_span_find(line, "\t<") || mrc_span_find(line, "total "))
        return true;
    if (mrc_take_word(&rest, &word) && mrc_span_length(word) == 2 && mrc_parse_hex(word, &byte))
        return true;
    bool numbered = false;
    for (rest = line; mrc_take_word(&rest, &word); numbered |= word.end[-1] == ':')
        if (mrc_span_is_among(word, "read write ifetch"))
            return false; /* an access that was cut short */
    return numbered;
}

/* Each workload of a mixed trace has addresses of its own, and its threads are called W1.T23. */
static uint64_t workload_of(struct mrc_span thread)
{
    const char *dot = mrc_span_starts_with(thread, "W") ? mrc_span_find(thread, ".T") : NULL;
    return dot ? mrc_hash_text((struct mrc_span){thread.start, dot}) : 0;
}

/* Older releases have no "ifetch": a thread is followed by an instruction's address, or by the
 * bytes that did not fit on the line before. */
static enum record_kind parse_disassembly(struct mrc_span line, struct record *record)
{
    struct mrc_span thread, first, byte;
    uint64_t number;
    if (!mrc_take_word(&line, &thread) || *thread.start != 'T' ||
        !mrc_parse_decimal((struct mrc_span){thread.start + 1, thread.end}, &number) ||
        !mrc_take_word(&line, &first))
        return RECORD_BAD;
    if (is_encoding(first))
        return RECORD_NOTE;
    if (!mrc_has_hex_prefix(first) || !mrc_parse_hex(first, &record->address) ||
        !mrc_take_word(&line, &byte) || !is_encoding(byte) || !mrc_take_word(&line, &byte))
        return RECORD_BAD;
    record->operation = mrc_span_of("ifetch");
    return RECORD_INSTRUCTION;
}

static enum record_kind parse(struct mrc_span line, struct record *record)
{
    line = mrc_span_trim(line);
    const char *unit = mrc_span_find(line, "byte(s)");
    if (!unit) {
        enum record_kind kind = parse_disassembly(line, record);
        return kind == RECORD_BAD && is_note(line) ? RECORD_NOTE : kind;
    }
    struct mrc_span before = {line.start, unit}, after = {unit + strlen("byte(s)"), line.end};
    struct mrc_span thread = {unit, unit}, name = thread, size = thread, word;
    while (mrc_take_word(&before, &word)) {
        thread = name;
        name = size;
        size = word;
    }
    if (!mrc_take_word(&after, &word) || !mrc_span_is(word, "@") || !mrc_take_word(&after, &word) ||
        !mrc_has_hex_prefix(word) || !mrc_parse_hex(word, &record->address))
        return RECORD_BAD;
    record->operation = name;
    record->device = workload_of(thread);
    if (mrc_span_is(name, "ifetch"))
        return mrc_span_find(after, "non-fetched") ? RECORD_OTHER : RECORD_INSTRUCTION;
    if (mrc_span_is_among(name, "read write"))
        return RECORD_DATA;
    return RECORD_OTHER; /* a prefetch or a flush */
}

/* Without one, threads and addresses are more likely a table. */
static bool has_access(const struct sample *sample)
{
    for (size_t i = 0; i < sample->count; i++)
        if (mrc_span_find(sample->lines[i], "byte(s)"))
            return true;
    return false;
}

static bool recognize(const struct mrc_reader *reader, const struct sample *sample)
{
    (void)reader;
    return (has_access(sample) && mrc_most_lines_parse(&mrc_drmemtrace_format, sample)) ||
           mrc_span_starts_with(sample->lines[0], "Output format:");
}

const struct record_format mrc_drmemtrace_format = {
    .type = MRC_TYPE_DRMEMTRACE,
    .title = "drmemtrace view",
    .example = "a record of drmemtrace's view, such as \"7 3: 91 read 8 byte(s) @ 0x7ffe10\"",
    .has_instructions = true,
    .parse = parse,
    .recognize = recognize,
};
