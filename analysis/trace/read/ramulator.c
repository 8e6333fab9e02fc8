/* Ramulator's traces. One of a processor has a count of other instructions, an address that is
 * read and perhaps one that is written back; or, if no cache has filtered it, an address and R or
 * W. One of memory has "0x7ffe10 R", or "LD 0x7ffe10". */
#include "analysis/trace/read/records.h"

static bool parse_number(struct mrc_span word, uint64_t *number)
{
    return mrc_has_hex_prefix(word) ? mrc_parse_hex(word, number) : mrc_parse_decimal(word, number);
}

static enum record_kind parse(struct mrc_span line, struct record *record)
{
    struct mrc_span words[MRC_MOST_COLUMNS];
    int count = mrc_split_fields(line, ' ', words);
    uint64_t instructions;
    bool valid = false;
    if (count == 2 && mrc_span_is_among(words[1], "r w")) {
        record->operation = words[1];
        valid = mrc_parse_hex(words[0], &record->address);
    } else if (count == 2 && mrc_span_is_among(words[0], "ld st")) {
        record->operation = words[0];
        valid = parse_number(words[1], &record->address);
    } else if (count == 2 || count == 3) {
        bool unfiltered = count == 3 && mrc_span_is_among(words[2], "r w");
        record->operation = unfiltered ? words[2] : mrc_span_of("read");
        valid = mrc_parse_decimal(words[0], &instructions) &&
                parse_number(words[1], &record->address) &&
                (count == 2 || unfiltered || parse_number(words[2], &record->write_back));
    }
    return valid ? RECORD_DATA : RECORD_BAD;
}

/* Only a processor's trace needs recognizing: the others are plain tables too. Its write-backs give
 * it away, but may not begin until the cache is full; before that, its aligned addresses do. */
static bool recognize(const struct mrc_reader *reader, const struct sample *sample)
{
    enum { LINE_BYTES = 64, PAGE_BYTES = 4096, HIGH_ADDRESS = 1 << 20, TELLING_RECORDS = 12 };
    size_t records = 0, write_backs = 0, aligned = 0, pages = 0;
    for (size_t i = 0; i < sample->count; i++) {
        struct record record = {0};
        if (parse(sample->lines[i], &record) == RECORD_BAD || mrc_span_length(record.operation) < 3)
            continue;
        records++;
        pages += record.address % PAGE_BYTES == 0; /* as sizes are */
        write_backs += record.write_back != 0;
        aligned += (record.address | record.write_back) % LINE_BYTES == 0 &&
                   (record.address >= HIGH_ADDRESS || record.write_back);
        if (record.write_back % LINE_BYTES && record.write_back < HIGH_ADDRESS)
            return false;
    }
    if (reader->options.notation || records * 2 <= sample->count || write_backs == records)
        return false;
    return write_backs
               ? aligned >= write_backs || records >= TELLING_RECORDS
               : aligned == sample->count && pages * 2 < records && records >= TELLING_RECORDS;
}

static void start(struct mrc_reader *reader, const struct sample *sample)
{
    const struct mrc_reader_options *options = &reader->options;
    struct record record = {0};
    parse(sample->lines[sample->count - 1], &record);
    /* Whoever names the column reads it as a table's, where decimal numbers are keys. */
    if (options->column && !options->type && !options->meaning) {
        reader->facts.addresses = false;
        APPEND(reader->facts.alternative, "if they are addresses, give --addresses");
    }
    if (mrc_span_is(record.operation, "read"))
        APPEND(reader->facts.choice,
               options->column ? "only the reads count; without --column, write-backs do too"
                               : "a write-back counts as an access after its read; --operation "
                                 "read leaves them out");
}

const struct record_format mrc_ramulator_format = {
    .type = MRC_TYPE_RAMULATOR,
    .title = "Ramulator",
    .example = "a Ramulator record, such as \"3 20734016\" or \"0x7ffe10 R\"",
    .own_column = "2",
    .parse = parse,
    .recognize = recognize,
    .start = start,
};
