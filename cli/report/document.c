/* A report as JSON. docs/reports.md lists the keys. */
#include <math.h>

#include "analysis/report/report.h"
#include "cli/report/counters.h"
#include "cli/report/json.h"
#include "cli/report/structs.h"
#include "cli/report/writers.h"

enum { TOP_FUNCTIONS = 10, PHASE_FUNCTIONS = 5 };

static json_t *json_bytes(const struct report *report, double lines)
{
    return json_count(lines * report->profile->line_bytes);
}

static json_t *json_known(double number)
{
    return number >= 0 ? json_number(number) : json_null();
}

/* At the powers of two, and at the longest window. */
static json_t *json_footprint(const struct report *report, const struct mrc_footprint *footprint)
{
    json_t *windows = json_array();
    double longest = footprint->count ? footprint->windows[footprint->count - 1].length : 0;
    for (int power = 0; ldexp(0.5, power) < longest; power++) {
        double length = fmin(longest, ldexp(1, power)), lines = mrc_footprint_at(footprint, length);
        json_array_append_new(windows,
                              json_pack("{so so so}", "window", json_count(length), "lines",
                                        json_number(lines), "bytes", json_bytes(report, lines)));
    }
    return windows;
}

static json_t *json_phase(const struct report *report, size_t index)
{
    const struct report_phase *phase = &report->phases[index];
    double lines = report_phase_blame_lines(report, phase);
    return json_pack(
        "{sI sf sf ss so sf sf so so so so so so}", "number", (json_int_t)index + 1, "start_s",
        phase->start_s, "end_s", phase->end_s, "class", class_label(phase->class_number).text,
        "name", json_text(phase->name), "time_share", phase->time_share, "access_share",
        phase->access_share, "accesses", json_count(phase->summary->accesses), "samples",
        json_count(phase->summary->samples), "curve", json_curve(report, phase->locality),
        "footprint", json_footprint(report, &phase->summary->footprint), "blame_bytes",
        json_bytes(report, lines), "functions",
        json_blame(report, BY_FUNCTION, index + 1, lines, PHASE_FUNCTIONS));
}

static json_t *json_phases(const struct report *report)
{
    json_t *phases = json_array();
    for (size_t at = 0; at < report->phase_count; at++)
        if (json_array_append_new(phases, json_phase(report, at))) {
            json_decref(phases);
            return NULL;
        }
    return phases;
}

static json_t *json_caches(const struct report *report)
{
    json_t *caches = json_array();
    for (size_t at = 0; at < report->caches.count && !report->empty; at++) {
        const struct machine_cache *cache = &report->caches.levels[at];
        struct mrc_point point =
            mrc_curve_point_at(report->curve, report_lines(report, cache->bytes));
        json_t *object = json_pack("{ss sI sb}", "name", cache->name, "ways",
                                   (json_int_t)cache->ways, "recorded", report->caches.recorded);
        json_object_update_new(object, json_point(&point, report->profile->line_bytes));
        json_array_append_new(caches, object);
    }
    return caches;
}

static json_t *json_working_sets(const struct report *report)
{
    json_t *sets = json_array();
    for (const struct report_drop *drop = report->drops; drop < report->drops + report->drop_count;
         drop++)
        json_array_append_new(sets, json_pack("{so sf sf}", "cache_bytes",
                                              json_bytes(report, drop->lines), "miss_ratio_before",
                                              drop->before, "miss_ratio_after", drop->after));
    return sets;
}

static json_t *json_counters(const struct report *report)
{
    struct counted_level levels[MAX_COUNTED_LEVELS];
    json_t *array = json_array();
    for (size_t at = 0, count = counted_levels(report, levels); at < count; at++)
        json_array_append_new(array,
                              json_pack("{ss so so so}", "name", levels[at].name, "cache_bytes",
                                        json_bytes(report, levels[at].lines), "measured_misses",
                                        json_count(levels[at].measured), "predicted_misses",
                                        json_count(levels[at].predicted)));
    return array;
}

static json_t *json_facts(const struct mrc_profile *profile)
{
    json_t *facts = json_object();
    for (size_t at = 0; at < profile->fact_count; at++)
        json_object_set_new(facts, profile->facts[at].key, json_text(profile->facts[at].value));
    return facts;
}

static json_t *json_task(const struct report *report, const struct mrc_row *task)
{
    return json_pack("{so sI so so* so sf so so sf so}", "host", json_text(task->where), "pid",
                     (json_int_t)task->pid, "command", json_text(task->name), "tid",
                     report->options.by == BY_THREAD ? json_integer(task->tid) : NULL, "accesses",
                     json_count(mrc_locality_accesses(task->locality)), "cpu_s", task->cpu_s,
                     "samples", json_count(task->samples), "misses", json_count(task->misses),
                     "share", task->share, "curve", json_curve(report, task->locality));
}

static json_t *json_tasks(const struct report *report)
{
    struct mrc_rows *table = report_table(report, report->options.by, 0, report->blame_lines);
    json_t *tasks = table ? json_array() : NULL;
    for (size_t at = 0; tasks && at < mrc_rows_count(table) && at < report_rows(report, SIZE_MAX);
         at++)
        json_array_append_new(tasks, json_task(report, mrc_rows_at(table, at)));
    mrc_rows_free(table);
    return tasks;
}

static json_t *json_table(const struct report *report, enum grouping by, size_t rows)
{
    return json_blame(report, by, 0, report->blame_lines, report_rows(report, rows));
}

static int add_tables(json_t *root, const struct report *report)
{
    static const char keys[][12] = {
        [BY_LINE] = "lines", "objects", "pairs", "threads", "processes"};
    enum grouping by = report->options.by;
    if (json_object_set_new(
            root, "functions",
            json_table(report, BY_FUNCTION, by == BY_FUNCTION ? SIZE_MAX : TOP_FUNCTIONS)))
        return -1;
    if (by == BY_THREAD || by == BY_PROCESS)
        return json_object_set_new(root, keys[by], json_tasks(report));
    if (by == BY_LINE || by == BY_OBJECT || by == BY_PAIR)
        return json_object_set_new(root, keys[by], json_table(report, by, SIZE_MAX));
    return by == BY_FIELD ? json_add_fields(root, report) : 0;
}

json_t *report_json(const struct report *report)
{
    const struct mrc_profile *profile = report->profile;
    const struct mrc_segment *summary = report->summary;
    const struct {
        const char *key;
        json_t *value;
    } members[] = {
        {"command", json_text(mrc_profile_text(profile, "command"))},
        {"source", json_text(mrc_profile_text(profile, "source"))},
        {"model", json_string(MODEL_NAMES[report->model])},
        {"view", json_string(VIEW_NAMES[report->options.selection.view])},
        {"phase", report->options.phase ? json_integer(report->options.phase) : json_null()},
        {"line_bytes", json_integer(profile->line_bytes)},
        {"accesses", json_count(mrc_run_accesses(report->run))},
        {"observed_share", json_known(report->empty ? -1 : summary->observed / summary->accesses)},
        {"samples", json_count(summary->samples)},
        {"overhead", json_known(mrc_share_of_cpu(report->profile, "count.overhead_s"))},
        {"unobserved_share", json_known(mrc_share_of_cpu(report->profile, "count.unobserved_s"))},
        {"data_bytes", json_bytes(report, summary->data_lines)},
        {"too_short", json_boolean(report->too_short)},
        {"warnings", json_notices(report, true)},
        {"notes", json_notices(report, false)},
        {"curve", json_curve(report, report->locality)},
        {"caches", json_caches(report)},
        {"hierarchy", json_hierarchy(report)},
        {"counters", json_counters(report)},
        {"working_sets", json_working_sets(report)},
        {"footprint", json_footprint(report, &summary->footprint)},
        {"phases", json_phases(report)},
        {"facts", json_facts(profile)},
        {"blame_bytes", json_bytes(report, report->blame_lines)},
    };
    json_t *root = json_object();
    int status = 0;
    for (size_t at = 0; at < sizeof members / sizeof *members; at++)
        status |= json_object_set_new(root, members[at].key, members[at].value);
    if (!status && !add_tables(root, report))
        return root;
    json_decref(root);
    return NULL;
}

int write_json(FILE *out, const struct report *report)
{
    return json_print(out, report_json(report));
}
