/* The trace that import, surface or synth reads: its options, its progress bar, and what to tell
 * the user about how it was read. Functions that fail have printed why. */
#ifndef CLI_TRACE_SOURCE_H
#define CLI_TRACE_SOURCE_H

#include <jansson.h>

#include "analysis/import/trace.h"
#include "analysis/trace/held.h"
#include "cli/command.h"

// clang-format off
/* The entries of a command's option table that source_read_options reads. */
#define SOURCE_OPTIONS \
    {"type", 0, "TYPE", "of the trace; 'mrcprof import --help' lists them (default: detect)"}, \
    {"column", 0, "COLUMN", "of keys or addresses: a name, or a number from 1; 1,2 joins two"}, \
    {"separator", 0, "CHAR", "between a table's fields; also tab or space (default: detect)"}, \
    {"blocks-column", 0, "COLUMN", "a row covers this many consecutive blocks or sectors"}, \
    {"sector", 0, "BYTES", "the unit of a block request's offset"}, \
    {"repeat-column", 0, "COLUMN", "a row stands for this many requests"}, \
    {"operation", 0, "LIST", "keep only these: read, write, or the trace's own words"}, \
    {"operation-column", 0, "COLUMN", "where they are (default: detect)"}, \
    {"values", 0, "NOTATION", "decimal, hex or string (default: detect)"}, \
    {"keys", 0, NULL, "each value is one object (default for decimal and strings)"}, \
    {"addresses", 0, NULL, "values are byte addresses (default for raw and hex)"}, \
    {"accesses", 0, "KIND", "of a memory trace: data (default), instructions or all"}, \
    {"skip-bad-lines", 0, NULL, "count malformed lines and go on"}, \
    {"skip", 0, "N", "leave out the first N accesses"}, \
    {"limit", 0, "N", "stop after N accesses"}
// clang-format on

struct source {
    struct mrc_trace_options options;
    struct mrc_trace *trace;
};

/* `unit_option` names the option that only addresses have, and so implies them; may be NULL. */
bool source_read_options(struct source *source, const struct arguments *arguments,
                         const char *unit_option);
/* Reads an option that is a power of two in bytes, as its logarithm. */
bool option_shift(const struct arguments *arguments, const char *name, unsigned *shift);
/* The same, in bytes; 0 if it is absent. */
bool option_unit(const struct arguments *arguments, const char *name, uint32_t *bytes);
/* Reads a positive count such as 50M or 2e6. K, M and G are powers of 1000 here. */
bool option_count(const struct arguments *arguments, const char *name, uint64_t most,
                  uint64_t *count);

/* Opens a file, or for "-" standard input, and sets `trace`. */
int source_open(struct source *source, const char *path);
/* The same for a descriptor, which it takes over. */
int source_adopt(struct source *source, int fd, const char *name);
/* Detects the type, and sets the trace's facts. */
int source_start(struct source *source);
/* Reads the rest into memory. Addresses are shifted, and keys are not. */
int source_hold(struct source *source, unsigned shift, struct mrc_held_trace *held);
/* Says how the trace was read and what was left out. */
void source_explain(const struct source *source);
/* The same, as an object for a command's JSON. */
json_t *source_json(const struct source *source);
/* Whether `path` is the trace itself, which writing there would destroy. */
bool source_is_file(const struct source *source, const char *path);
/* Tries an output now, since reading and analysing may take long. */
bool output_would_fail(const char *path);
void source_close(struct source *source);

#endif
