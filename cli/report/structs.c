#include "cli/report/structs.h"

#include <inttypes.h>
#include <stdlib.h>

#include "analysis/report/rows.h"
#include "cli/report/text.h"

#define LEAST_PRINTED_SHARE 0.02
#define DOUBTFUL_SHARE 0.05

enum { PRINTED_STRUCTS = 3, PRINTED_MEMBERS = 24, LIST_BYTES = 400 };

struct ranking {
    const struct report *report;
    double total; /* the misses of all rows */
    size_t count;
    struct ranked {
        const struct mrc_struct *record;
        double share;
    } * structs;
};

static double share_of(const struct ranking *ranking, const double *misses)
{
    const struct report *report = ranking->report;
    return ranking->total > 0
               ? mrc_misses_between(misses, report->curve, report->blame_lines) / ranking->total
               : 0;
}

static int by_share(const void *a, const void *b)
{
    const struct ranked *first = a, *second = b;
    return (first->share < second->share) - (first->share > second->share);
}

static int rank(struct ranking *ranking, const struct report *report, const struct mrc_rows *table)
{
    *ranking = (struct ranking){.report = report};
    for (size_t at = 0; at < table->count; at++)
        ranking->total += mrc_misses_between(table->entries[at].misses_by_size, report->curve,
                                             report->blame_lines);
    size_t count = 0;
    while (mrc_fields_struct(table->fields, count))
        count++;
    if (!(ranking->structs = calloc(count + 1, sizeof *ranking->structs)))
        return -1;
    for (size_t at = 0; at < count; at++) {
        const struct mrc_struct *record = mrc_fields_struct(table->fields, at);
        if (record->accesses > 0)
            ranking->structs[ranking->count++] =
                (struct ranked){record, share_of(ranking, record->misses)};
    }
    qsort(ranking->structs, ranking->count, sizeof *ranking->structs, by_share);
    return 0;
}

static void print_members(FILE *out, const struct ranking *ranking, const struct mrc_struct *record)
{
    size_t printed = 0, most = report_rows(ranking->report, PRINTED_MEMBERS);
    fputs("  offset   bytes  accesses  misses  use   member\n", out);
    for (size_t at = 0; at < record->member_count; at++) {
        const struct mrc_member *member = &record->members[at];
        if ((record->member_count > most && !member->is_hot) || printed == most)
            continue;
        double share = share_of(ranking, member->misses);
        int used =
            fprintf(out, "%8" PRIu64 "%8" PRIu64 "%10s%8s  %-6s", member->offset, member->bytes,
                    member->accesses > 0 ? count_label(member->accesses).text : "-",
                    share > 0 ? percent_label(share).text : "-", member->is_hot ? "hot" : "cold");
        print_clipped(out, member->path, text_width(out) - used > 8 ? text_width(out) - used : 8);
        fputc('\n', out);
        printed++;
    }
    if (printed < record->member_count)
        fprintf(out, "  and %zu more; --rows shows them\n", record->member_count - printed);
}

static void print_struct(FILE *out, const struct ranking *ranking, const struct ranked *ranked)
{
    const struct mrc_struct *record = ranked->record;
    char list[LIST_BYTES];
    fputc('\n', out);
    print_wrapped(
        out, text_width(out), "%s: %s of the misses; %" PRIu64 " of its %" PRIu64 " bytes are hot",
        record->name, percent_label(ranked->share).text, record->hot_bytes, record->bytes);
    print_members(out, ranking, record);
    for (unsigned group = 1; group <= record->group_count; group++)
        if (mrc_struct_list(record, group, list, sizeof list) > 1)
            print_wrapped(out, text_width(out), "Used together: %s", list);
}

static void print_doubt(FILE *out, const struct ranking *ranking, const struct mrc_fields *fields)
{
    double unknown = 0;
    for (enum mrc_untyped cause = 0; cause < MRC_UNTYPED_CAUSES; cause++)
        if (cause != MRC_UNTYPED_SCALAR && cause != MRC_UNTYPED_STACK)
            unknown += share_of(ranking, mrc_fields_untyped_misses(fields, cause));
    if (unknown < DOUBTFUL_SHARE || !ranking->count ||
        ranking->structs->share < LEAST_PRINTED_SHARE)
        return;
    fputc('\n', out);
    print_wrapped(
        out, text_width(out),
        "Code with %s of the misses has no type, and may use members that are called cold here.",
        percent_label(unknown).text);
}

int print_structs(FILE *out, const struct report *report, const struct mrc_rows *table)
{
    struct ranking ranking;
    if (rank(&ranking, report, table))
        return -1;
    for (size_t at = 0; at < ranking.count && at < PRINTED_STRUCTS &&
                        ranking.structs[at].share >= LEAST_PRINTED_SHARE;
         at++)
        print_struct(out, &ranking, &ranking.structs[at]);
    print_doubt(out, &ranking, table->fields);
    free(ranking.structs);
    return 0;
}

static json_t *json_struct(const struct ranking *ranking, const struct ranked *ranked)
{
    const struct mrc_struct *record = ranked->record;
    json_t *members = json_array();
    for (const struct mrc_member *member = record->members;
         member < record->members + record->member_count; member++)
        json_array_append_new(
            members, json_pack("{so sI sI so sf sb so}", "name", json_text(member->path), "offset",
                               (json_int_t)member->offset, "bytes", (json_int_t)member->bytes,
                               "accesses", json_count(member->accesses), "share",
                               share_of(ranking, member->misses), "hot", member->is_hot, "group",
                               member->group ? json_integer(member->group) : json_null()));
    return json_pack("{so sI sI so sf so}", "name", json_text(record->name), "bytes",
                     (json_int_t)record->bytes, "hot_bytes", (json_int_t)record->hot_bytes,
                     "accesses", json_count(record->accesses), "share", ranked->share, "members",
                     members);
}

static int add_structs(json_t *root, const struct ranking *ranking, const struct mrc_rows *table)
{
    json_t *structs = json_array(), *untyped = json_object();
    for (size_t at = 0; at < ranking->count && at < report_rows(ranking->report, SIZE_MAX); at++)
        json_array_append_new(structs, json_struct(ranking, &ranking->structs[at]));
    for (enum mrc_untyped cause = 0; cause < MRC_UNTYPED_CAUSES; cause++)
        json_object_set_new(
            untyped, MRC_UNTYPED_WORDS[cause].key,
            json_number(share_of(ranking, mrc_fields_untyped_misses(table->fields, cause))));
    return json_object_set_new(root, "structs", structs) |
           json_object_set_new(root, "untyped", untyped);
}

int json_add_fields(json_t *root, const struct report *report)
{
    struct mrc_rows *table = report_table(report, BY_FIELD, 0, report->blame_lines);
    struct ranking ranking = {0};
    bool failed =
        !table || rank(&ranking, report, table) ||
        json_object_set_new(root, "fields",
                            json_rows(report, table, BY_FIELD, report_rows(report, SIZE_MAX))) ||
        add_structs(root, &ranking, table);
    free(ranking.structs);
    mrc_rows_free(table);
    return failed ? -1 : 0;
}
