/* Reads a trace of any supported type, as a stream of addresses or keys. Messages leave out the
 * name of the file, which they call "it", and name the command's options as remedies. */
#ifndef ANALYSIS_TRACE_READ_READER_H
#define ANALYSIS_TRACE_READ_READER_H

#include "analysis/trace/read/input.h"

/* In each of these, 0 is the default: detect it, or for `accesses`, data only. */
enum mrc_trace_type {
    MRC_TRACE_AUTO,
    MRC_TRACE_RAW,
    MRC_TRACE_TEXT,
    MRC_TRACE_CSV,
    MRC_TRACE_LACKEY,
    MRC_TRACE_DIN,
    MRC_TRACE_ORACLE_GENERAL
};
enum mrc_notation {
    MRC_NOTATION_AUTO,
    MRC_NOTATION_DECIMAL,
    MRC_NOTATION_HEX,
    MRC_NOTATION_STRING
};
enum mrc_meaning { MRC_MEANING_AUTO, MRC_MEANING_KEYS, MRC_MEANING_ADDRESSES };
enum mrc_accesses { MRC_ACCESSES_DATA, MRC_ACCESSES_INSTRUCTIONS, MRC_ACCESSES_ALL };

struct mrc_reader_options {
    enum mrc_trace_type type;
    enum mrc_notation notation;
    enum mrc_meaning meaning;
    enum mrc_accesses accesses;
    const char *column, *size_column; /* a name, a number from 1, or NULL */
    const char *file_name;            /* a hint for the type; may be NULL */
    bool sizes;                       /* objects must have them */
    bool skip_bad_lines;
};

/* What the reader has found. The counts grow as it reads. */
struct mrc_trace_facts {
    enum mrc_trace_type type;
    enum mrc_notation notation;
    bool addresses;        /* or keys */
    bool has_sizes;        /* whether or not they were asked for */
    char description[400]; /* "gzip CSV, column 5 (lbn), decimal keys" */
    char alternative[200]; /* how to choose another reading, when there is one; or "" */
    uint64_t accesses;
    uint64_t left_out; /* records of other kinds than `accesses` chose */
    uint64_t comment_lines, bad_lines, first_bad_line;
};

struct mrc_reader;

/* Takes over `input`, even on failure. */
struct mrc_reader *mrc_reader_open(struct mrc_input *input,
                                   const struct mrc_reader_options *options,
                                   struct mrc_error *error);
void mrc_reader_close(struct mrc_reader *reader);

/* Returns the number of accesses read: `capacity` until the trace ends, then fewer, then 0; or -1.
 * A trace with no accesses is an error. `sizes` is used only if the options asked for sizes. A
 * string becomes its 64-bit hash. */
ssize_t mrc_reader_read(struct mrc_reader *reader, uint64_t *values, uint64_t *sizes,
                        size_t capacity, struct mrc_error *error);
const struct mrc_trace_facts *mrc_reader_facts(const struct mrc_reader *reader);
/* The bytes taken from the file so far. */
uint64_t mrc_reader_position(const struct mrc_reader *reader);

#endif
