/* Raw 64-bit addresses and libCacheSim's oracleGeneral, both little-endian like the machine. */
#include <inttypes.h>
#include <string.h>

#include "analysis/trace/read/reader_state.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "records are copied as they are");

struct __attribute__((packed)) oracle_record {
    uint32_t time;
    uint64_t id;
    uint32_t size;
    int64_t next_access; /* a request number; -1 or INT64_MAX for none */
};

static const struct {
    char magic[16], what[80];
} other_files[] = {
    {"\xfd\x37zXZ", "compressed with xz; pipe it in: xz -dc FILE | mrcprof import -"},
    {"BZh91AY&SY", "compressed with bzip2; pipe it in: bzip2 -dc FILE | mrcprof import -"},
    {"\x04\x22\x4d\x18", "compressed with lz4; pipe it in: lz4 -dc FILE | mrcprof import -"},
    {"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"},
    {"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"},
    {"PAR1", "a Parquet file; export it as CSV"},
    {"\x93NUMPY", "a NumPy file; save the array with astype('<u8').tofile()"},
    {"SQLite format 3", "a profile or another database; `mrcprof report` reads profiles"},
    {"PERFILE2", "a perf.data file, which only `mrcprof import` reads, and only uncompressed"},
    {"\177ELF", "a program; `mrcprof record -- PROGRAM` profiles one"},
    {"\x89PNG", "a picture"},
    {"\x1f\x8b\x08\x08", "compressed twice; unpack it once"},
};

static const char *other_file(const struct mrc_input *input)
{
    enum { TAR_MAGIC_AT = 257 };
    struct mrc_span start = {input->next, input->end};
    for (size_t i = 0; i < sizeof other_files / sizeof *other_files; i++)
        if (mrc_span_starts_with(start, other_files[i].magic))
            return other_files[i].what;
    if (mrc_span_length(start) > TAR_MAGIC_AT &&
        mrc_span_starts_with((struct mrc_span){start.start + TAR_MAGIC_AT, start.end}, "ustar"))
        return "a tar archive; pipe the trace in: tar -xOf FILE | mrcprof import -";
    return NULL;
}

static size_t sample_bytes(const struct mrc_input *input)
{
    return mrc_input_waiting(input) < SAMPLE_BYTES ? mrc_input_waiting(input) : SAMPLE_BYTES;
}

bool mrc_looks_like_text(const struct mrc_input *input)
{
    size_t bytes = sample_bytes(input), controls = 0, line_ends = 0;
    for (size_t i = 0; i < bytes; i++) {
        uint8_t byte = (uint8_t)input->next[i];
        controls += byte < '\t' || (byte > '\r' && byte < 0x1a) || (byte > 0x1b && byte < ' ');
        line_ends += byte == '\n' || byte == '\r';
    }
    /* Random bytes have twelve controls for each line end, and addresses far more. Text may have
     * a damaged line, which is reported with its number. */
    return controls <= line_ends / 2 || controls * 50 <= bytes;
}

/* Any bytes are valid raw addresses, so this has to rule out three addresses in a row. */
static bool looks_like_oracle_general(const struct mrc_input *input)
{
    size_t count = sample_bytes(input) / sizeof(struct oracle_record), typical = 0;
    uint32_t time = 0;
    for (size_t i = 0; i < count; i++) {
        struct oracle_record record;
        memcpy(&record, input->next + i * sizeof record, sizeof record);
        bool last_use = record.next_access == -1 || record.next_access == INT64_MAX;
        if (!last_use && (record.next_access <= (int64_t)i || record.next_access >> 34))
            return false;
        typical += record.time >= time &&
                   (last_use || (record.size && record.size != record.next_access >> 32));
        time = record.time;
    }
    return count > 0 && typical * 10 >= count * 8;
}

int mrc_detect_binary(struct mrc_reader *reader, struct mrc_error *error)
{
    const struct mrc_reader_options *options = &reader->options;
    struct mrc_trace_facts *facts = &reader->facts;
    facts->type = options->type;
    if (!facts->type) {
        const char *other = other_file(reader->input);
        if (other)
            return mrc_fail(error, "it is %s", other);
        bool named = options->file_name && strcasestr(options->file_name, ".oracleGeneral");
        facts->type = named || looks_like_oracle_general(reader->input) ? MRC_TRACE_ORACLE_GENERAL
                                                                        : MRC_TRACE_RAW;
    }
    bool raw = facts->type == MRC_TRACE_RAW;
    facts->addresses = options->meaning ? options->meaning == MRC_MEANING_ADDRESSES : raw;
    facts->has_sizes = !raw;
    mrc_reader_describe(reader, "%s %s", raw ? "raw 64-bit" : "oracleGeneral",
                        facts->addresses ? "addresses" : "keys");
    return 0;
}

static void copy_oracle_records(const char *from, size_t count, uint64_t *ids, uint64_t *sizes)
{
    for (size_t i = 0; i < count; i++) {
        struct oracle_record record;
        memcpy(&record, from + i * sizeof record, sizeof record);
        ids[i] = record.id;
        if (sizes)
            sizes[i] = record.size;
    }
}

ssize_t mrc_read_binary(struct mrc_reader *reader, uint64_t *values, uint64_t *sizes,
                        size_t capacity, struct mrc_error *error)
{
    struct mrc_input *input = reader->input;
    bool raw = reader->facts.type == MRC_TRACE_RAW;
    size_t record_bytes = raw ? sizeof *values : sizeof(struct oracle_record), done = 0;
    while (done < capacity) {
        if (mrc_input_want(input, record_bytes, error))
            return -1;
        size_t waiting = mrc_input_waiting(input), count = waiting / record_bytes;
        if (!waiting)
            break;
        if (!count)
            return mrc_fail(error,
                            "it is truncated: record %" PRIu64 " has %zu of its %zu bytes; copy it "
                            "again, or give --type if it is not %s",
                            reader->facts.accesses + done + 1, waiting, record_bytes,
                            reader->facts.description);
        count = count < capacity - done ? count : capacity - done;
        if (raw)
            memcpy(values + done, input->next, count * record_bytes);
        else
            copy_oracle_records(input->next, count, values + done, sizes ? sizes + done : NULL);
        input->next += count * record_bytes;
        done += count;
    }
    return (ssize_t)done;
}
