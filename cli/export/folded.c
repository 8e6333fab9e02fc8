/* Folded stacks, "main;solve;update 1234", from which flame graphs are drawn. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/export/export.h"
#include "cli/export/stacks.h"
#include "cli/export/text.h"

struct folded_line {
    char *stack;
    uint64_t misses;
};

static void print_name(FILE *out, const char *name)
{
    /* The format has no way to quote its separator, which Rust's array types contain. */
    static const struct escape escapes[] = {{';', ":"}, {0}};
    print_escaped(out, *name ? name : "(unknown)", escapes, 0);
}

static void print_stack(FILE *out, const struct report *report, const struct stack_row *row)
{
    const struct mrc_frame *frames[MAX_STACK_DEPTH] = {frame_of(report->profile, row->frame)};
    size_t depth = 1;
    for (; depth < MAX_STACK_DEPTH && frames[depth - 1]->caller; depth++)
        frames[depth] = frame_of(report->profile, frames[depth - 1]->caller);
    while (depth--) {
        print_name(out, frames[depth]->function);
        if (report->options.by == BY_LINE && frames[depth]->line)
            fprintf(out, ":%u", frames[depth]->line);
        fputs(depth ? ";" : "", out);
    }
    if (row->object) {
        fputs(";[", out);
        print_name(out, report->profile->objects[row->object - 1].name);
        fputc(']', out);
    }
}

static int fold(struct folded_line *line, const struct report *report, const struct stack_row *row)
{
    size_t length;
    FILE *stream = open_memstream(&line->stack, &length);
    if (!stream)
        return -1;
    print_stack(stream, report, row);
    line->misses = row->misses[0];
    return fclose(stream);
}

static int by_stack(const void *a, const void *b)
{
    return strcmp(((const struct folded_line *)a)->stack, ((const struct folded_line *)b)->stack);
}

/* Stacks that differ only in their lines have become equal, and are added up. */
static void print_lines(FILE *out, struct folded_line *lines, size_t count)
{
    qsort(lines, count, sizeof *lines, by_stack);
    for (size_t at = 0; at < count; at++) {
        if (at + 1 < count && !by_stack(&lines[at], &lines[at + 1]))
            lines[at + 1].misses += lines[at].misses;
        else if (lines[at].misses)
            fprintf(out, "%s %" PRIu64 "\n", lines[at].stack, lines[at].misses);
    }
}

int write_folded(FILE *out, const struct report *report, struct mrc_error *error)
{
    struct stacks stacks;
    if (stacks_build(&stacks, report, report->options.by == BY_OBJECT, error))
        return -1;
    struct folded_line *lines = calloc(stacks.count + 1, sizeof *lines);
    bool failed = !lines;
    for (size_t at = 0; at < stacks.count && !failed; at++)
        failed = fold(&lines[at], report, &stacks.rows[at]);
    if (!failed)
        print_lines(out, lines, stacks.count);
    for (size_t at = 0; lines && at < stacks.count; at++)
        free(lines[at].stack);
    free(lines);
    free(stacks.rows);
    return failed ? mrc_fail(error, "out of memory") : 0;
}
