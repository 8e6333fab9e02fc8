/* Lines, fields and numbers in a text trace. Nothing here is copied or ends with a NUL. */
#ifndef ANALYSIS_TRACE_READ_FIELDS_H
#define ANALYSIS_TRACE_READ_FIELDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MRC_MOST_COLUMNS = 256 };

struct mrc_span {
    const char *start, *end;
};

static inline size_t mrc_span_length(struct mrc_span span)
{
    return (size_t)(span.end - span.start);
}

/* For "%.*s" in a message. */
#define MRC_SPAN_SHOWN(span) \
    (int)(mrc_span_length(span) < 60 ? mrc_span_length(span) : 60), (span).start

bool mrc_span_starts_with(struct mrc_span span, const char *prefix);
/* Ignores letter case. */
bool mrc_span_is(struct mrc_span span, const char *text);
/* Removes white space, no-break spaces and byte-order marks from both ends. */
struct mrc_span mrc_span_trim(struct mrc_span span);

/* Moves the first line of `text`, trimmed except for tabs, to `line`. It ends at LF, CR LF or CR.
 * False if there is no whole line; with `final`, the last one needs no ending. */
bool mrc_take_line(struct mrc_span *text, bool final, struct mrc_span *line);
/* A blank line may hold separators and quotes, as a spreadsheet's empty row does. */
bool mrc_is_blank_line(struct mrc_span line);
bool mrc_is_comment_line(struct mrc_span line);

/* Splits a line into trimmed and unquoted fields. The separator ' ' stands for any run of spaces
 * and tabs, and 0 for none. Returns their number, or -1 for a quote that does not end its field or
 * more than MRC_MOST_COLUMNS. */
int mrc_split_fields(struct mrc_span line, char separator, struct mrc_span *fields);

bool mrc_has_hex_prefix(struct mrc_span text);
/* With or without 0x. */
bool mrc_parse_hex(struct mrc_span text, uint64_t *value);
/* A negative number wraps around. */
bool mrc_parse_decimal(struct mrc_span text, uint64_t *value);
uint64_t mrc_hash_text(struct mrc_span text);

#endif
