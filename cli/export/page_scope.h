/* The parts of the page's data that the whole run, each phase and each thread have of their own.
 * Every function that gives JSON gives NULL when memory runs out. */
#ifndef CLI_EXPORT_PAGE_SCOPE_H
#define CLI_EXPORT_PAGE_SCOPE_H

#include "base/table.h"
#include "cli/export/page_data.h"

/* What the scopes of one page have in common. */
struct page {
    const struct report *report;
    struct mrc_table names;    /* of the profile's strings, by address; scopes hold their indices */
    struct mrc_table lines;    /* of page_line: every source line that some scope shows */
    struct mrc_fields *fields; /* NULL if no struct was found */
};

struct page_line {
    const char *file;
    uint64_t number;
};

struct scope {
    const struct mrc_segment *segment;
    const struct mrc_selection *selection; /* of which that is the summary */
    bool is_whole;                         /* what the report is of, which is given more room */
    double total[MRC_BLAME_SIZES];
    struct mrc_table frames; /* of frame_misses: the blame, by the frame that missed */
};

struct frame_misses {
    mrc_id frame;
    double misses[MRC_BLAME_SIZES];
};

/* page_scope.c */

json_t *page_scope(struct page *page, const struct mrc_selection *selection,
                   const struct mrc_segment *segment);
json_t *page_text(const char *text);
json_t *page_misses(const double *misses);
/* The index of one of the profile's strings in the page's list of names. */
json_t *page_name(struct page *page, const char *name);
/* The largest share that some misses have at any size of the page. */
double page_weight(const struct page *page, const struct scope *scope, const double *misses);

json_t *page_tables(const struct page *page, const struct scope *scope);
/* Nodes as [parent, name, is inlined, misses], each after its parent; -1 is the root. */
json_t *page_flame(struct page *page, const struct scope *scope);
/* Lines as [file's name, number, misses of its own, misses in what it calls]. */
json_t *page_lines(struct page *page, const struct scope *scope);

/* The threads and processes that have scopes, and how many there are in all. */
json_t *page_tasks(struct page *page);
/* The text around the lines of all scopes, so call it after those. */
json_t *page_sources(struct page *page);

static inline void page_add_misses(double *sum, const double *misses)
{
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        sum[size] += misses[size];
}

#endif
