#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/trace/read/reader_state.h"

void mrc_reader_describe(struct mrc_reader *reader, const char *format, ...)
{
    char *text = reader->facts.description;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + strlen(text), sizeof reader->facts.description - strlen(text), format,
              arguments);
    va_end(arguments);
}

static bool is_binary(enum mrc_trace_type type)
{
    return type == MRC_TRACE_RAW || type == MRC_TRACE_ORACLE_GENERAL;
}

static int detect(struct mrc_reader *reader, struct mrc_error *error)
{
    enum mrc_trace_type type = reader->options.type;
    if (mrc_input_decompress(&reader->input, error) ||
        (!is_binary(type) && mrc_input_convert_to_utf8(&reader->input, error)) ||
        mrc_input_want(reader->input, SAMPLE_BYTES, error))
        return -1;
    if (!mrc_input_waiting(reader->input))
        return mrc_fail(error, "it is empty");
    for (const struct mrc_input *layer = reader->input; layer->source; layer = layer->source)
        mrc_reader_describe(reader, "%s ", layer->encoding);
    bool binary = type ? is_binary(type) : !mrc_looks_like_text(reader->input);
    if (binary ? mrc_detect_binary(reader, error) : mrc_detect_text(reader, error))
        return -1;
    const struct mrc_reader_options *options = &reader->options;
    if (options->sizes && !reader->facts.has_sizes)
        return mrc_fail(error, "it gives no object sizes; they come from oracleGeneral traces, "
                               "and from tables with --size-column");
    if (options->column && !reader->columns)
        return mrc_fail(error, "it has no columns, being %s; leave out --column",
                        reader->facts.description);
    return 0;
}

struct mrc_reader *mrc_reader_open(struct mrc_input *input,
                                   const struct mrc_reader_options *options,
                                   struct mrc_error *error)
{
    struct mrc_reader *reader = input ? calloc(1, sizeof *reader) : NULL;
    if (!reader) {
        mrc_input_close(input);
        mrc_fail(error, "out of memory");
        return NULL;
    }
    reader->input = input;
    reader->options = *options;
    if (detect(reader, error)) {
        mrc_reader_close(reader);
        return NULL;
    }
    return reader;
}

void mrc_reader_close(struct mrc_reader *reader)
{
    if (reader)
        mrc_input_close(reader->input);
    free(reader);
}

ssize_t mrc_reader_read(struct mrc_reader *reader, uint64_t *values, uint64_t *sizes,
                        size_t capacity, struct mrc_error *error)
{
    struct mrc_trace_facts *facts = &reader->facts;
    ssize_t count = (is_binary(facts->type) ? mrc_read_binary : mrc_read_text)(
        reader, values, reader->options.sizes ? sizes : NULL, capacity, error);
    if (count < 0)
        return -1;
    facts->accesses += (uint64_t)count;
    if (facts->accesses)
        return count;
    if (facts->left_out)
        return mrc_fail(error,
                        "none of its %" PRIu64 " records is an access of the chosen kind; "
                        "try --accesses all",
                        facts->left_out);
    if (facts->bad_lines)
        return mrc_fail(error, "every line of it is malformed, read as %s", facts->description);
    return mrc_fail(error, "it is empty: it has no accesses%s",
                    facts->type == MRC_TRACE_LACKEY ? "; run Lackey with --trace-mem=yes" : "");
}

const struct mrc_trace_facts *mrc_reader_facts(const struct mrc_reader *reader)
{
    return &reader->facts;
}

uint64_t mrc_reader_position(const struct mrc_reader *reader)
{
    return mrc_input_position(reader->input);
}
