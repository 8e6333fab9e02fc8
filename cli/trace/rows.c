#include "cli/trace/rows.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NARROWEST_COLUMN = 11 };

const char *const ROWS_FORMAT_NAMES[] = {"text", "csv", "json", NULL};

/* Writes what comes before a cell, and returns the width to pad it to. */
static int open_cell(struct rows *rows)
{
    const char *name = rows->columns[rows->column];
    if (rows->format == ROWS_JSON)
        fprintf(rows->out, "%s\"%s\": ",
                rows->column ? ", "
                : rows->row  ? ",\n  {"
                             : "\n  {",
                name);
    else if (rows->column)
        fputs(rows->format == ROWS_CSV ? "," : "  ", rows->out);
    int width = strlen(name) > NARROWEST_COLUMN ? (int)strlen(name) : NARROWEST_COLUMN;
    return rows->format == ROWS_TEXT ? width : 0;
}

static void close_cell(struct rows *rows)
{
    if (rows->columns[++rows->column])
        return;
    fputc(rows->format == ROWS_JSON ? '}' : '\n', rows->out);
    rows->column = 0;
    rows->row++;
}

static void write_cell(struct rows *rows, const char *text)
{
    fprintf(rows->out, "%*s", open_cell(rows), text);
    close_cell(rows);
}

int rows_begin(struct rows *rows, json_t *head, const char *name)
{
    char *members = json_dumps(head, JSON_EMBED | JSON_REAL_PRECISION(15));
    json_decref(head);
    if (!members)
        return -1;
    if (rows->format == ROWS_JSON)
        fprintf(rows->out, "{%s, \"%s\": [", members, name);
    for (size_t i = 0; rows->format != ROWS_JSON && rows->columns[i]; i++)
        write_cell(rows, rows->columns[i]);
    free(members);
    return 0;
}

void rows_integer(struct rows *rows, uint64_t value, bool negative)
{
    char text[24];
    snprintf(text, sizeof text, "%s%" PRIu64, negative && value ? "-" : "", value);
    write_cell(rows, text);
}

void rows_number(struct rows *rows, double value)
{
    char text[32];
    bool whole = value == floor(value);
    snprintf(text, sizeof text, "%.*g", whole ? 16 : rows->format == ROWS_TEXT ? 6 : 12, value);
    write_cell(rows, isfinite(value) || rows->format != ROWS_JSON ? text : "null");
}

void rows_list(struct rows *rows, const uint32_t *values, size_t count)
{
    bool json = rows->format == ROWS_JSON, bracketed = rows->format != ROWS_CSV;
    open_cell(rows);
    fputs(bracketed ? "[" : "", rows->out);
    for (size_t i = 0; i < count; i++)
        fprintf(rows->out, "%s%" PRIu32, i == 0 ? "" : json ? ", " : " ", values[i]);
    fputs(bracketed ? "]" : "", rows->out);
    close_cell(rows);
}

void rows_end(struct rows *rows)
{
    if (rows->format == ROWS_JSON)
        fputs("\n]}\n", rows->out);
}
