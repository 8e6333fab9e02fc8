/* Tells the types of text trace apart, and reads them line by line. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/trace/read/reader_state.h"

#define LARGEST_OBJECT ((uint64_t)1 << 40)

enum outcome { LINE_BAD, LINE_WITHOUT_ACCESS, LINE_WITH_ACCESS };

static int too_long(uint64_t line_number, struct mrc_error *error)
{
    return mrc_fail(error, "line %" PRIu64 " is longer than %d KiB; a trace has one access a line",
                    line_number, LONGEST_LINE >> 10);
}

/* Comments before the data are passed over for good, since they may fill any number of buffers. */
static int take_sample(struct mrc_reader *reader, struct sample *sample, struct mrc_error *error)
{
    struct mrc_input *input = reader->input;
    for (;;) {
        /* The same bytes, however a pipe delivers them. */
        bool whole = mrc_input_waiting(input) < SAMPLE_BYTES;
        struct mrc_span text = {input->next, whole ? input->end : input->next + SAMPLE_BYTES}, line;
        uint64_t number = reader->line_number, comments = 0;
        sample->last_leading_comment = (struct mrc_span){0};
        while (sample->count < SAMPLE_LINES && mrc_take_line(&text, whole, &line)) {
            number++;
            if (mrc_is_comment_line(line)) {
                comments++;
                if (!sample->count)
                    sample->last_leading_comment = line;
            } else if (!mrc_is_blank_line(line)) {
                sample->lines[sample->count] = line;
                sample->numbers[sample->count++] = number;
            }
        }
        if (sample->count)
            return 0;
        if (whole)
            return mrc_fail(error, "it is empty: it has only blank lines and comments");
        if (text.start == input->next)
            return too_long(number + 1, error);
        input->next += text.start - input->next;
        reader->line_number = number;
        reader->facts.comment_lines += comments;
        if (mrc_input_want(input, SAMPLE_BYTES, error))
            return -1;
    }
}

static bool looks_like_lackey(const struct sample *sample)
{
    size_t records = 0, notes = 0;
    for (size_t i = 0; i < sample->count; i++) {
        uint64_t address;
        enum record_kind kind = mrc_parse_lackey(sample->lines[i], &address);
        records += kind > RECORD_NOTE;
        notes += kind == RECORD_NOTE;
    }
    struct mrc_span first = sample->lines[0];
    return records * 2 > sample->count - notes ||
           (notes && memmem(first.start, mrc_span_length(first), "== Lackey", 9));
}

/* Two columns of digits might as well be a table, so din needs a sign of hex or of its name. */
static bool looks_like_din(const struct sample *sample, const char *file_name)
{
    size_t records = 0;
    bool sign = file_name && strcasestr(file_name, ".din");
    for (size_t i = 0; i < sample->count; i++) {
        struct mrc_span fields[MRC_MOST_COLUMNS];
        uint64_t number;
        if (mrc_parse_din(sample->lines[i], &number) == RECORD_BAD)
            continue;
        records++;
        sign |= mrc_split_fields(sample->lines[i], ' ', fields) > 1 &&
                !mrc_parse_decimal(fields[1], &number);
    }
    return sign && records * 2 > sample->count;
}

static enum record_kind parse_record(enum mrc_trace_type type, struct mrc_span line,
                                     uint64_t *address)
{
    return type == MRC_TRACE_LACKEY ? mrc_parse_lackey(line, address)
                                    : mrc_parse_din(line, address);
}

/* Above the records there may be a title and a header, which start with a word. */
static void skip_titles(struct mrc_reader *reader, const struct sample *sample)
{
    size_t titles = 0;
    for (uint64_t address; titles < 3 && titles + 1 < sample->count; titles++) {
        struct mrc_span line = mrc_span_trim(sample->lines[titles]);
        if (parse_record(reader->facts.type, line, &address) != RECORD_BAD ||
            mrc_span_length(line) < 2 || (uint8_t)line.start[1] <= ' ')
            break;
    }
    reader->first_data_line = sample->numbers[titles];
    if (titles)
        mrc_reader_describe(reader, ", from line %" PRIu64, reader->first_data_line);
}

static int detect_from_sample(struct mrc_reader *reader, const struct sample *sample,
                              struct mrc_error *error)
{
    const struct mrc_reader_options *options = &reader->options;
    enum mrc_trace_type type = options->type;
    bool free_choice = !type && !options->column && options->notation != MRC_NOTATION_STRING;
    if (free_choice && looks_like_lackey(sample))
        type = MRC_TRACE_LACKEY;
    else if (free_choice && options->notation != MRC_NOTATION_DECIMAL &&
             looks_like_din(sample, options->file_name))
        type = MRC_TRACE_DIN;
    if (type != MRC_TRACE_LACKEY && type != MRC_TRACE_DIN)
        return mrc_detect_table(reader, sample, error);
    reader->facts.type = type;
    reader->facts.notation = MRC_NOTATION_HEX;
    reader->facts.addresses = options->meaning != MRC_MEANING_KEYS;
    mrc_reader_describe(reader, "%s %s", type == MRC_TRACE_DIN ? "Dinero din" : "Valgrind Lackey",
                        reader->facts.addresses ? "addresses" : "keys");
    skip_titles(reader, sample);
    return 0;
}

int mrc_detect_text(struct mrc_reader *reader, struct mrc_error *error)
{
    struct sample *sample = calloc(1, sizeof *sample);
    if (!sample)
        return mrc_fail(error, "out of memory");
    int status =
        take_sample(reader, sample, error) ? -1 : detect_from_sample(reader, sample, error);
    free(sample);
    return status;
}

static enum outcome read_record(struct mrc_reader *reader, struct mrc_span line, uint64_t *address,
                                struct mrc_error *why)
{
    enum record_kind kind = parse_record(reader->facts.type, line, address);
    if (kind == RECORD_BAD) {
        mrc_fail(why, "\"%.*s\" is not %s", MRC_SPAN_SHOWN(line),
                 reader->facts.type == MRC_TRACE_DIN
                     ? "a din record, such as \"0 7ffe10\""
                     : "a Lackey record, such as \"L 7ffe10,8\"; Valgrind's --log-file keeps the "
                       "program's own output apart");
        return LINE_BAD;
    }
    enum mrc_accesses wanted = reader->options.accesses;
    if ((kind == RECORD_DATA && wanted != MRC_ACCESSES_INSTRUCTIONS) ||
        (kind == RECORD_INSTRUCTION && wanted != MRC_ACCESSES_DATA))
        return LINE_WITH_ACCESS;
    reader->facts.left_out += kind != RECORD_NOTE;
    return LINE_WITHOUT_ACCESS;
}

static bool parse_value(enum mrc_notation notation, struct mrc_span text, uint64_t *value,
                        struct mrc_error *why)
{
    if (!mrc_span_length(text)) {
        mrc_fail(why, "the key or address is missing");
        return false;
    }
    if (notation == MRC_NOTATION_STRING) {
        *value = mrc_hash_text(text);
        if (!memchr(text.start, 0, mrc_span_length(text)))
            return true;
        mrc_fail(why, "the key has a NUL byte, so the file is damaged or binary");
        return false;
    }
    bool hex = notation == MRC_NOTATION_HEX || mrc_has_hex_prefix(text);
    if (hex ? mrc_parse_hex(text, value) : mrc_parse_decimal(text, value))
        return true;
    mrc_fail(why, "\"%.*s\" is not a 64-bit %s number; if it is valid, give --values %s",
             MRC_SPAN_SHOWN(text), hex ? "hex" : "decimal",
             !hex && mrc_parse_hex(text, value) ? "hex or --values string" : "string");
    return false;
}

static bool has_every_column(const struct mrc_reader *reader, const struct mrc_span *fields,
                             int count, struct mrc_error *why)
{
    while (count > reader->columns && !mrc_span_length(fields[count - 1]))
        count--;
    if (count == reader->columns)
        return true;
    if (count < 0)
        mrc_fail(why, "a quoted field is not closed on its line, or there are over %d fields",
                 MRC_MOST_COLUMNS);
    else
        mrc_fail(why, "it has %d field%s where the others have %d%s", count, count == 1 ? "" : "s",
                 reader->columns,
                 count < reader->columns ? ", so it may be truncated"
                                         : "; quote a field that holds the separator");
    return false;
}

static enum outcome read_row(const struct mrc_reader *reader, struct mrc_span line, uint64_t *value,
                             uint64_t *size, struct mrc_error *why)
{
    struct mrc_span fields[MRC_MOST_COLUMNS];
    int count = mrc_split_fields(line, reader->separator, fields);
    if (!has_every_column(reader, fields, count, why) ||
        !parse_value(reader->facts.notation, fields[reader->column], value, why))
        return LINE_BAD;
    if (size && (!mrc_parse_decimal(fields[reader->size_column], size) || *size > LARGEST_OBJECT)) {
        mrc_fail(why, "\"%.*s\" is not a size in bytes, up to 1 TiB",
                 MRC_SPAN_SHOWN(fields[reader->size_column]));
        return LINE_BAD;
    }
    return LINE_WITH_ACCESS;
}

/* Among string keys, #tag and //host/path are keys, so a comment needs a space after its sign. */
static bool is_key_like_comment(const struct mrc_reader *reader, struct mrc_span line)
{
    if (reader->facts.notation != MRC_NOTATION_STRING || reader->column != 0 ||
        reader->line_number < reader->first_data_line)
        return false;
    line = mrc_span_trim(line);
    while (line.start < line.end &&
           (*line.start == '#' || *line.start == '/' || *line.start == '"'))
        line.start++;
    return line.start < line.end && *line.start != ' ' && *line.start != '\t';
}

static enum outcome read_line(struct mrc_reader *reader, struct mrc_span line, uint64_t *value,
                              uint64_t *size, struct mrc_error *why)
{
    /* Nearly every line starts with a digit or a letter, and then it can be neither of these. */
    if (!mrc_span_length(line) || *line.start < '0' || *line.start == ';' || *line.start == '|') {
        if (mrc_is_blank_line(line))
            return LINE_WITHOUT_ACCESS;
        if (mrc_is_comment_line(line) && !is_key_like_comment(reader, line)) {
            reader->facts.comment_lines++;
            return LINE_WITHOUT_ACCESS;
        }
    }
    if (reader->line_number < reader->first_data_line)
        return LINE_WITHOUT_ACCESS;
    return reader->columns ? read_row(reader, line, value, size, why)
                           : read_record(reader, line, value, why);
}

ssize_t mrc_read_text(struct mrc_reader *reader, uint64_t *values, uint64_t *sizes, size_t capacity,
                      struct mrc_error *error)
{
    struct mrc_input *input = reader->input;
    struct mrc_error why;
    size_t count = 0;
    while (count < capacity) {
        struct mrc_span text = {input->next, input->end}, line;
        if (!mrc_take_line(&text, input->ended, &line)) {
            if (input->ended)
                break;
            if (mrc_input_waiting(input) > LONGEST_LINE + 1)
                return too_long(reader->line_number + 1, error);
            if (mrc_input_want(input, mrc_input_waiting(input) + 1, error))
                return -1;
            continue;
        }
        input->next += text.start - input->next;
        reader->line_number++;
        if (mrc_span_length(line) > LONGEST_LINE)
            return too_long(reader->line_number, error);
        enum outcome outcome =
            read_line(reader, line, &values[count], sizes ? &sizes[count] : NULL, &why);
        count += outcome == LINE_WITH_ACCESS;
        if (outcome != LINE_BAD)
            continue;
        bool cut_short = input->next[-1] != '\n' && input->next[-1] != '\r';
        if (!reader->options.skip_bad_lines)
            return mrc_fail(error, "line %" PRIu64 "%s: %s (--skip-bad-lines leaves it out)",
                            reader->line_number, cut_short ? ", the last, may be truncated" : "",
                            why.message);
        if (!reader->facts.bad_lines++)
            reader->facts.first_bad_line = reader->line_number;
    }
    return (ssize_t)count;
}
