#include "cli/export/page_data.h"

#include <math.h>
#include <string.h>

#include "analysis/blame/source_files.h"
#include "analysis/profile/kind.h"
#include "analysis/report/rows.h"
#include "cli/export/page_scope.h"
#include "cli/export/text.h"
#include "cli/report/advice.h"

enum { MOST_PHASES = 64 };

static json_t *phases_data(struct page *page)
{
    const struct report *report = page->report;
    json_t *phases = json_array();
    if (report->phase_count < 2 || report->options.phase)
        return phases;
    for (size_t at = 0; at < report->phase_count; at++) {
        const struct report_phase *phase = &report->phases[at];
        if (!phase->summary->curves[report->model].count ||
            !report_is_among_longest(report, at, MOST_PHASES))
            continue;
        struct mrc_selection selection = mrc_report_selection(report->results, at + 1);
        json_t *data = page_scope(page, &selection, phase->summary);
        json_object_update_new(data,
                               json_pack("{sI ss si so sf sf sf}", "number", (json_int_t)at + 1,
                                         "class", class_label(phase->class_number).text,
                                         "class_index", (int)phase->class_number - 1, "marker",
                                         page_text(phase->name), "start_s", phase->start_s, "end_s",
                                         phase->end_s, "time_share", phase->time_share));
        json_array_append_new(phases, data);
    }
    return phases;
}

static json_t *caches_data(const struct report *report)
{
    json_t *caches = json_array();
    for (size_t at = 0; at < report->caches.count; at++) {
        const struct machine_cache *cache = &report->caches.levels[at];
        double lines = report_lines(report, cache->bytes);
        if (lines >= page_min_lines(report))
            json_array_append_new(caches, json_pack("{so so}", "name", page_text(cache->name),
                                                    "lines", json_count(lines)));
    }
    return caches;
}

static json_t *facts_data(const struct mrc_profile *profile)
{
    json_t *facts = json_array();
    for (size_t at = 0; at < profile->fact_count; at++)
        if (strncmp(profile->facts[at].key, MRC_SOURCE_STAMP_PREFIX,
                    strlen(MRC_SOURCE_STAMP_PREFIX)))
            json_array_append_new(facts, json_pack("[oo]", page_text(profile->facts[at].key),
                                                   page_text(profile->facts[at].value)));
    return facts;
}

static json_t *run_data(const struct report *report)
{
    const struct mrc_segment *summary = report->summary;
    return json_pack(
        "{so ss sI si sb sb sb ss ss sI sI sf sf so so so}", "title",
        page_text(report_subject(report)), "version", MRCPROF_VERSION, "line_bytes",
        (json_int_t)report->profile->line_bytes, "only_phase", (int)report->options.phase,
        "counts_keys", mrc_profile_counts_keys(report->profile), "of_instructions",
        mrc_profile_holds_instructions(report->profile), "caches_recorded", report->caches.recorded,
        "model", MODEL_NAMES[report->model], "view", VIEW_NAMES[report->selection->view],
        "phase_count", (json_int_t)report->phase_count, "class_count",
        (json_int_t)report->class_count, "duration_s",
        1e-9 * (double)(summary->end_ns - summary->start_ns), "samples", summary->samples,
        "warnings", json_notices(report, true), "notes", json_notices(report, false), "facts",
        facts_data(report->profile));
}

/* Its texts are escaped like the page's other names, among which its file is looked up. */
static json_t *finding_data(const struct mrc_profile *profile, const struct mrc_finding *finding)
{
    struct advice_location at = advice_locate(profile, finding->frame);
    return json_pack(
        "{ss so so sI so sb so so so so}", "kind", mrc_finding_kind_name(finding->kind), "function",
        page_text(at.function), "file", page_text(at.file), "line", (json_int_t)at.line, "object",
        page_text(advice_object_name(profile, finding->object)), "is_allocated",
        finding->object && profile->objects[finding->object - 1].allocated_at, "cache_bytes",
        json_count((double)finding->cache_bytes), "saved_share", json_number(finding->saved_share),
        "evidence", page_text(finding->evidence), "remedy", page_text(finding->remedy));
}

/* Null for a profile that cannot be advised on. */
static json_t *findings_data(const struct report *report)
{
    struct advised advised;
    json_t *findings = NULL;
    if (!advised_build(&advised, report, 0))
        findings = advised.advice.lack ? json_null() : json_array();
    for (size_t at = 0; findings && at < advised.advice.count; at++)
        json_array_append_new(findings,
                              finding_data(report->profile, &advised.advice.findings[at]));
    advised_free(&advised);
    return findings;
}

static json_t *names_data(const struct mrc_table *names)
{
    json_t *list = json_array();
    for (size_t at = 0; at < names->count; at++)
        json_array_append_new(list, page_text(((const char *const *)names->entries)[at]));
    return list;
}

static struct mrc_fields *fields_of(const struct mrc_profile *profile)
{
    struct mrc_fields *fields = mrc_fields_lack(profile) ? NULL : mrc_fields_new(profile);
    if (fields && mrc_fields_struct(fields, 0))
        return fields;
    mrc_fields_free(fields);
    return NULL;
}

/* The order matters: each part adds to the lines and names that later ones list. */
static int add_scopes(json_t *data, const struct report *report)
{
    struct page page = {
        .report = report,
        .fields = fields_of(report->profile),
        .names = {.key_bytes = sizeof(char *), .entry_bytes = sizeof(char *)},
        .lines = {.key_bytes = sizeof(struct page_line), .entry_bytes = sizeof(struct page_line)}};
    bool failed =
        json_object_set_new(
            data, "run",
            report->empty ? json_null() : page_scope(&page, report->selection, report->summary)) ||
        json_object_set_new(data, "phases", phases_data(&page)) ||
        json_object_set_new(data, "tasks", page_tasks(&page)) ||
        json_object_set_new(data, "sources", page_sources(&page)) ||
        json_object_set_new(data, "names", names_data(&page.names));
    mrc_fields_free(page.fields);
    mrc_table_free(&page.names);
    mrc_table_free(&page.lines);
    return failed ? -1 : 0;
}

json_t *page_data(const struct report *report)
{
    json_t *data = run_data(report);
    json_t *drawn =
        json_pack("{so so so so so so}", "least_lines", json_count(page_min_lines(report)),
                  "most_lines", json_count(page_max_lines(report)), "chosen_lines",
                  json_count(report->blame_lines), "caches", caches_data(report), "timeline",
                  page_timeline(report), "findings", findings_data(report));
    if (!json_object_update_new(data, drawn) && !add_scopes(data, report))
        return data;
    json_decref(data);
    return NULL;
}
