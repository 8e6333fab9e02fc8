/* Works out a table from its first lines: separator, header, column and notation. A list with one
 * value a line is a table of one column. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/trace/read/reader_state.h"

enum { MOST_TITLE_LINES = 12, NONE = -1 };

static const char address_names[] = "address addr addresses vaddr paddr virtual_address "
                                    "memory_address mem_addr data_addr";
static const char key_names[] = "key keys id ids obj_id object_id objid object obj item item_id "
                                "lbn lba block block_id blkno page page_id url";
static const char size_names[] = "size obj_size object_size bytes length len";

struct table {
    const struct sample *sample;
    char separator;
    int columns;
    size_t first_row; /* in the sample */
    bool has_header;
    struct mrc_span names[MRC_MOST_COLUMNS];
};

/* How the values of one column are written. */
struct census {
    size_t filled, decimal, prefixed, hex;
    size_t mixed; /* hex without 0x that has both digits and letters */
    size_t longest;
};

/* Ignores letter case, and takes a space or a hyphen for an underscore. */
static bool is_among(struct mrc_span name, const char *words)
{
    for (size_t length; (length = strcspn(words, " ")); words += length + (words[length] == ' ')) {
        size_t i = 0;
        for (; length == mrc_span_length(name) && i < length; i++)
            if (words[i] != tolower((uint8_t)name.start[i]) &&
                (words[i] != '_' || (name.start[i] != ' ' && name.start[i] != '-')))
                break;
        if (i == length)
            return true;
    }
    return false;
}

static bool has_digit(struct mrc_span text)
{
    while (text.start < text.end && !isdigit((uint8_t)*text.start))
        text.start++;
    return text.start < text.end;
}

/* The most common number of fields, if at least half the lines have it; or 1. */
static int usual_columns(const struct sample *sample, char separator)
{
    size_t lines_with[MRC_MOST_COLUMNS + 1] = {0};
    int usual = 1;
    for (size_t i = 0; i < sample->count; i++) {
        struct mrc_span fields[MRC_MOST_COLUMNS];
        int count = mrc_split_fields(sample->lines[i], separator, fields);
        if (count > 0 && ++lines_with[count] >= lines_with[usual])
            usual = count;
    }
    return lines_with[usual] * 2 >= sample->count ? usual : 1;
}

static void find_separator(struct table *table, enum mrc_trace_type type)
{
    /* A file that uses one of these may have the later ones inside its fields. */
    static const char separators[] = "\t;,| ";
    table->columns = 1;
    for (const char *candidate = separators; type != MRC_TRACE_TEXT && *candidate; candidate++) {
        table->columns = usual_columns(table->sample, *candidate);
        if (table->columns > 1) {
            table->separator = *candidate;
            return;
        }
    }
}

/* Splits a line of the sample, and tells whether it has the table's number of fields. */
static bool split_row(const struct table *table, struct mrc_span line, struct mrc_span *fields)
{
    int count = mrc_split_fields(line, table->separator, fields);
    while (count > table->columns && !mrc_span_length(fields[count - 1]))
        count--;
    return count == table->columns;
}

/* A number, or a mistyped one: unlike a name or a title, it is one word that starts with a digit.
 */
static bool is_like_number(struct mrc_span text, int columns)
{
    uint64_t value;
    if (mrc_parse_decimal(text, &value))
        return true;
    if (mrc_parse_hex(text, &value))
        return columns == 1 || mrc_span_length(text) > 2;
    return mrc_span_length(text) && isdigit((uint8_t)*text.start) &&
           !memchr(text.start, ' ', mrc_span_length(text));
}

static struct census take_census(const struct table *table, int column)
{
    struct census census = {0};
    for (size_t i = table->first_row; i < table->sample->count; i++) {
        struct mrc_span fields[MRC_MOST_COLUMNS];
        if (!split_row(table, table->sample->lines[i], fields) || !mrc_span_length(fields[column]))
            continue;
        struct mrc_span text = fields[column];
        if (column > 0 && mrc_span_starts_with(text, "# "))
            continue;
        uint64_t value;
        bool decimal = mrc_parse_decimal(text, &value), hex = mrc_parse_hex(text, &value);
        census.filled++;
        census.decimal += decimal;
        census.hex += hex;
        census.prefixed += hex && mrc_has_hex_prefix(text);
        census.mixed += hex && !decimal && !mrc_has_hex_prefix(text) && has_digit(text);
        if (hex && mrc_span_length(text) > census.longest)
            census.longest = mrc_span_length(text);
    }
    return census;
}

/* The majority decides, so that a bad line is reported and does not change how the rest is read. */
static enum mrc_notation notation_of(const struct census *census)
{
    bool hex = census->hex * 2 > census->filled;
    if (hex && (census->prefixed || census->mixed * 20 > census->filled))
        return MRC_NOTATION_HEX;
    if (census->decimal * 2 >= census->filled)
        return MRC_NOTATION_DECIMAL;
    return MRC_NOTATION_STRING;
}

static bool names_a_column(const struct table *table, const struct mrc_span *fields,
                           const char *wanted)
{
    for (int i = 0; i < table->columns; i++)
        if (is_among(fields[i], address_names) || is_among(fields[i], key_names) ||
            (wanted && !isdigit((uint8_t)*wanted) && mrc_span_is(fields[i], wanted)))
            return true;
    return false;
}

/* A row of data has a number in some column where most rows have one. */
static bool is_data_row(const struct table *table, const struct mrc_span *fields,
                        const bool *numeric)
{
    for (int i = 0; i < table->columns; i++)
        if (numeric[i] && is_like_number(fields[i], table->columns))
            return true;
    return false;
}

static bool find_numeric_columns(const struct table *table, bool *numeric)
{
    bool any = false;
    for (int i = 0; i < table->columns; i++) {
        struct census census = take_census(table, i);
        numeric[i] = census.filled && notation_of(&census) != MRC_NOTATION_STRING;
        any |= numeric[i];
    }
    return any;
}

static bool is_like_title(const struct table *table, const struct mrc_span *fields)
{
    return table->columns > 1 ? !mrc_span_length(fields[1]) || mrc_span_is(fields[0], "sep=")
                              : memchr(fields[0].start, ' ', mrc_span_length(fields[0])) != NULL;
}

/* Above the data are titles and, last, the header. Among strings only its names give it away. */
static void find_header(struct table *table, const struct mrc_reader_options *options)
{
    const struct sample *sample = table->sample;
    bool numeric[MRC_MOST_COLUMNS];
    table->first_row = sample->count / 2;
    bool by_numbers = find_numeric_columns(table, numeric) &&
                      (table->columns > 1 || options->notation != MRC_NOTATION_STRING);
    table->first_row = 0;
    struct mrc_span fields[MRC_MOST_COLUMNS];
    for (size_t i = 0; i < sample->count && i < MOST_TITLE_LINES; i++) {
        bool fits = split_row(table, sample->lines[i], fields);
        bool named = fits && names_a_column(table, fields, options->column);
        if (fits && (by_numbers ? is_data_row(table, fields, numeric)
                                : !named && !is_like_title(table, fields)))
            break;
        if (by_numbers && !fits && isdigit((uint8_t)*sample->lines[i].start))
            break; /* a bad row, to be reported */
        if (named || by_numbers || mrc_span_starts_with(sample->lines[i], "sep="))
            table->first_row = i + 1;
        if (named || (by_numbers && fits)) {
            memcpy(table->names, fields, (size_t)table->columns * sizeof *fields);
            table->has_header = true;
        }
        if (named)
            return;
    }
    struct mrc_span comment = sample->last_leading_comment;
    while (comment.start < comment.end && (*comment.start == '#' || *comment.start == '/'))
        comment.start++;
    if (!table->has_header && comment.start)
        table->has_header = split_row(table, comment, table->names) &&
                            names_a_column(table, table->names, options->column);
}

/* "1 (time), 2 (key)", with the first row's values if there is no header. */
static void list_columns(const struct table *table, char *text, size_t room)
{
    struct mrc_span row[MRC_MOST_COLUMNS];
    const struct mrc_span *labels = table->has_header ? table->names : NULL;
    for (size_t i = table->first_row; !labels && i < table->sample->count; i++)
        labels = split_row(table, table->sample->lines[i], row) ? row : NULL;
    snprintf(text, room, "1 to %d", table->columns); /* unless there are labels */
    size_t used = 0;
    for (int i = 0; labels && i < table->columns && used < room; i++)
        used += (size_t)snprintf(text + used, room - used, "%s%d (%.*s)", i ? ", " : "", i + 1,
                                 MRC_SPAN_SHOWN(labels[i]));
}

static int find_column(const struct table *table, const char *wanted, struct mrc_error *error)
{
    struct mrc_span text = mrc_span_trim((struct mrc_span){wanted, wanted + strlen(wanted)});
    uint64_t number;
    if (mrc_parse_decimal(text, &number) && number >= 1 && number <= (uint64_t)table->columns)
        return (int)number - 1;
    int found = NONE, matches = 0;
    for (int i = 0; table->has_header && i < table->columns; i++)
        if (mrc_span_is(table->names[i], wanted)) {
            found = i;
            matches++;
        }
    if (matches == 1)
        return found;
    char columns[300];
    list_columns(table, columns, sizeof columns);
    return mrc_fail(error, "it has %s column \"%.60s\"%s; its columns are %s",
                    matches ? "more than one" : "no", wanted,
                    matches || table->has_header ? "" : " and no header", columns);
}

/* The only column with one of these names, or NONE. */
static int only_named(const struct table *table, const char *names, const char *more_names)
{
    int found = NONE, matches = 0;
    for (int i = 0; table->has_header && i < table->columns; i++)
        if (is_among(table->names[i], names) || is_among(table->names[i], more_names)) {
            found = i;
            matches++;
        }
    return matches == 1 ? found : NONE;
}

static int guess_column(const struct table *table, struct mrc_error *error)
{
    int named = only_named(table, address_names, key_names);
    if (named != NONE || table->columns == 1)
        return named == NONE ? 0 : named;
    int filled = 0, prefixed = 0, last_filled = 0, last_prefixed = 0;
    for (int i = 0; i < table->columns; i++) {
        struct census census = take_census(table, i);
        filled += census.filled > 0;
        prefixed += census.prefixed > 0;
        last_filled = census.filled ? i : last_filled;
        last_prefixed = census.prefixed ? i : last_prefixed;
    }
    if (filled <= 1 || prefixed == 1)
        return prefixed == 1 ? last_prefixed : last_filled;
    char columns[300];
    list_columns(table, columns, sizeof columns);
    return mrc_fail(error, "which column holds the key or address? Give --column with one of %s%s",
                    columns,
                    table->separator == ' ' ? "; or --type din; or --type text for whole lines"
                                            : "; or --type text for whole lines");
}

static int choose_notation(struct mrc_reader *reader, const struct table *table,
                           struct mrc_error *error)
{
    const struct mrc_reader_options *options = &reader->options;
    struct mrc_trace_facts *facts = &reader->facts;
    struct census census = take_census(table, reader->column);
    bool named_address = table->has_header && is_among(table->names[reader->column], address_names);
    bool named_key = table->has_header && is_among(table->names[reader->column], key_names);
    bool told_addresses =
        options->meaning ? options->meaning == MRC_MEANING_ADDRESSES : named_address;
    facts->notation = options->notation ? options->notation : notation_of(&census);
    if (!options->notation && facts->notation == MRC_NOTATION_STRING &&
        census.hex * 2 > census.filled && told_addresses)
        facts->notation = MRC_NOTATION_HEX;
    /* Short words such as a1 and b2 are more often names than addresses. */
    bool like_addresses = facts->notation == MRC_NOTATION_HEX && !named_key &&
                          (census.prefixed || options->notation || census.longest > 2);
    facts->addresses = told_addresses || (!options->meaning && like_addresses);
    if (facts->notation == MRC_NOTATION_STRING) {
        if (options->meaning == MRC_MEANING_ADDRESSES)
            return mrc_fail(error,
                            "its values are strings and not addresses, so they have no "
                            "lines or words; leave that option out, or choose another --column");
        facts->addresses = false;
    }
    const char *other = "";
    if (!options->notation && facts->notation == MRC_NOTATION_DECIMAL)
        other = facts->addresses || options->meaning
                    ? "if they are hex, give --values hex"
                    : "if they are addresses, give --addresses; if hex, --values hex";
    else if (!options->meaning && facts->notation != MRC_NOTATION_STRING)
        other = facts->addresses ? "if each is one object, give --keys"
                                 : "if they are addresses, give --addresses";
    snprintf(facts->alternative, sizeof facts->alternative, "%s", other);
    return 0;
}

static void describe(struct mrc_reader *reader, const struct table *table)
{
    static const char notations[][8] = {"", "decimal", "hex", "string"};
    mrc_reader_describe(reader, "%s of %s %s", table->columns > 1 ? "table" : "list",
                        notations[reader->facts.notation],
                        reader->facts.addresses ? "addresses" : "keys");
    if (table->columns > 1)
        mrc_reader_describe(reader, " in column %d", reader->column + 1);
    if (table->columns > 1 && table->has_header)
        mrc_reader_describe(reader, " (%.*s)", MRC_SPAN_SHOWN(table->names[reader->column]));
    if (reader->options.sizes && reader->facts.has_sizes)
        mrc_reader_describe(reader, ", sizes in column %d", reader->size_column + 1);
    if (table->first_row)
        mrc_reader_describe(reader, ", below the heading on line %" PRIu64,
                            reader->first_data_line - 1);
}

int mrc_detect_table(struct mrc_reader *reader, const struct sample *sample,
                     struct mrc_error *error)
{
    const struct mrc_reader_options *options = &reader->options;
    struct table table = {.sample = sample};
    find_separator(&table, options->type);
    find_header(&table, options);
    reader->facts.type = table.columns > 1 ? MRC_TRACE_CSV : MRC_TRACE_TEXT;
    reader->separator = table.separator;
    reader->columns = table.columns;
    reader->first_data_line =
        table.first_row ? sample->numbers[table.first_row - 1] + 1 : sample->numbers[0];
    reader->column =
        options->column ? find_column(&table, options->column, error) : guess_column(&table, error);
    if (reader->column < 0)
        return -1;
    reader->size_column = options->size_column ? find_column(&table, options->size_column, error)
                                               : only_named(&table, size_names, "");
    if ((options->size_column && reader->size_column < 0) || choose_notation(reader, &table, error))
        return -1;
    reader->facts.has_sizes = reader->size_column != NONE;
    describe(reader, &table);
    return 0;
}
