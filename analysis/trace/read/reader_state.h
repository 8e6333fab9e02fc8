/* What the files of the reader share. */
#ifndef ANALYSIS_TRACE_READ_READER_STATE_H
#define ANALYSIS_TRACE_READ_READER_STATE_H

#include "analysis/trace/read/fields.h"
#include "analysis/trace/read/reader.h"

enum {
    SAMPLE_BYTES = MRC_INPUT_BUFFER / 2,
    LONGEST_LINE = MRC_INPUT_BUFFER / 4,
    SAMPLE_LINES = 1000
};

struct mrc_reader {
    struct mrc_input *input;
    struct mrc_reader_options options;
    struct mrc_trace_facts facts;

    uint64_t line_number;
    uint64_t first_data_line; /* those before it are titles and the header */
    char separator;           /* as for mrc_split_fields */
    int columns, column, size_column;
};

/* The first lines of a text that are neither blank nor comments. */
struct sample {
    size_t count;
    struct mrc_span lines[SAMPLE_LINES];
    uint64_t numbers[SAMPLE_LINES];
    struct mrc_span last_leading_comment;
};

/* A line of a Lackey or din trace. */
enum record_kind { RECORD_BAD, RECORD_NOTE, RECORD_DATA, RECORD_INSTRUCTION, RECORD_CACHE_COMMAND };

enum record_kind mrc_parse_lackey(struct mrc_span line, uint64_t *address);
enum record_kind mrc_parse_din(struct mrc_span line, uint64_t *address);

/* Appends to the description in the facts. */
void mrc_reader_describe(struct mrc_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* These look at the waiting bytes without using them up, and fill in the reader. */
bool mrc_looks_like_text(const struct mrc_input *input);
int mrc_detect_binary(struct mrc_reader *reader, struct mrc_error *error);
int mrc_detect_text(struct mrc_reader *reader, struct mrc_error *error);
int mrc_detect_table(struct mrc_reader *reader, const struct sample *sample,
                     struct mrc_error *error);

ssize_t mrc_read_binary(struct mrc_reader *reader, uint64_t *values, uint64_t *sizes,
                        size_t capacity, struct mrc_error *error);
ssize_t mrc_read_text(struct mrc_reader *reader, uint64_t *values, uint64_t *sizes, size_t capacity,
                      struct mrc_error *error);

#endif
