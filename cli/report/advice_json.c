/* Findings and their evidence, as JSON. */
#include <stdlib.h>

#include "analysis/advice/usage.h"
#include "analysis/models/measured.h"
#include "cli/report/advice.h"
#include "cli/report/json.h"

static json_t *json_location(const struct mrc_profile *profile, mrc_id frame, mrc_id object)
{
    struct advice_location at = advice_locate(profile, frame);
    return json_pack("{so so sI so}", "function", json_text(at.function), "file",
                     json_text(at.file), "line", (json_int_t)at.line, "object",
                     json_text(advice_object_name(profile, object)));
}

static json_t *json_finding(const struct mrc_profile *profile, const struct mrc_finding *finding)
{
    json_t *object = json_pack("{ss}", "kind", mrc_finding_kind_name(finding->kind));
    json_object_update_new(object, json_location(profile, finding->frame, finding->object));
    json_object_update_new(object, json_pack("{so so so so so}", "cache_bytes",
                                             json_count((double)finding->cache_bytes), "misses",
                                             json_count(finding->misses), "saved_share",
                                             json_number(finding->saved_share), "evidence",
                                             json_text(finding->evidence), "remedy",
                                             json_text(finding->remedy)));
    return object;
}

static json_t *json_findings(const struct advised *advised)
{
    json_t *findings = json_array();
    for (size_t at = 0; at < advised->advice.count; at++)
        json_array_append_new(
            findings, json_finding(advised->report->profile, &advised->advice.findings[at]));
    return findings;
}

static json_t *json_counts(const double counts[MRC_SITE_COUNTS])
{
    bool fetches = counts[MRC_COUNT_FETCHES] > 0;
    return json_pack("{so so so so so so so so}", "accesses",
                     json_count(counts[MRC_COUNT_ACCESSES]), "misses",
                     json_count(counts[MRC_COUNT_FETCHES]), "conflict_misses",
                     json_count(mrc_conflict_misses(counts)), "write_backs",
                     json_count(counts[MRC_COUNT_WRITE_BACKS]), "line_use",
                     fetches ? json_number(mrc_line_use(counts)) : json_null(), "pattern",
                     json_text(mrc_pattern_name(counts)), "irregular_share",
                     json_number(mrc_pattern_share(counts, MRC_COUNT_IRREGULAR)), "page_misses",
                     json_count(counts[MRC_COUNT_PAGE_MISSES]));
}

static json_t *json_usage(const struct mrc_profile *profile, const struct mrc_usage *row,
                          bool by_object)
{
    const struct mrc_instruction *instruction = row->instruction;
    json_t *object = by_object
                         ? json_pack("{so}", "object",
                                     json_text(advice_object_name(profile, instruction->object)))
                         : json_location(profile, instruction->frame, instruction->object);
    if (!by_object)
        json_object_update_new(
            object, json_pack("{so so si sb so}", "module", json_text(instruction->module),
                              "address", json_count((double)instruction->code), "width",
                              (int)instruction->width, "writes", (int)instruction->writes, "stride",
                              row->stride ? json_integer(row->stride) : json_null()));
    json_object_update_new(object, json_counts(row->counts));
    return object;
}

static json_t *json_usages(const struct advised *advised, bool by_object, size_t rows)
{
    size_t count;
    struct mrc_usage *usages = mrc_usage_list(advised->evidence, by_object, &count);
    json_t *list = usages ? json_array() : NULL;
    for (size_t at = 0; list && at < count && at < rows; at++)
        json_array_append_new(list, json_usage(advised->report->profile, &usages[at], by_object));
    free(usages);
    return list;
}

static json_t *json_pages(const struct report *report)
{
    const struct mrc_chosen_run run = {report->profile, report->selection, report->summary,
                                       report->model};
    json_t *points = json_array();
    for (int entries = MRC_FEWEST_TLB_ENTRIES; entries < 1 << MRC_PAGE_SIZES; entries *= 2) {
        struct mrc_point point = mrc_page_point(&run, entries);
        json_array_append_new(points, json_point(&point, MRC_PAGE_BYTES));
    }
    return points;
}

static json_t *json_first_level(const struct mrc_evidence *evidence)
{
    json_t *object =
        json_pack("{si si so so}", "cache_bytes", (int)evidence->ways * MRC_PAGE_BYTES, "ways",
                  (int)evidence->ways, "false_sharing_misses", json_count(evidence->false_misses),
                  "true_sharing_misses", json_count(evidence->true_misses));
    json_object_update_new(object, json_counts(evidence->counts));
    return object;
}

json_t *json_advice(const struct advised *advised, size_t rows)
{
    const struct report *report = advised->report;
    bool lacks = advised->advice.lack || !advised->evidence;
    return json_pack("{so so so sI so so so so so so}", "command",
                     json_text(report_fact(report, "command")), "findings", json_findings(advised),
                     "lacks", json_text(advised->advice.lack), "excerpts",
                     (json_int_t)(advised->evidence ? advised->evidence->excerpt_count : 0),
                     "first_level", lacks ? json_null() : json_first_level(advised->evidence),
                     "instructions", lacks ? json_array() : json_usages(advised, false, rows),
                     "objects", lacks ? json_array() : json_usages(advised, true, rows), "pages",
                     lacks ? json_array() : json_pages(report), "warnings",
                     json_notices(report, true), "notes", json_notices(report, false));
}
