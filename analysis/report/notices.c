/* What a reader must know before trusting a report. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "analysis/profile/caches.h"
#include "analysis/report/report.h"
#include "base/array.h"
#include "base/label.h"

enum { ENOUGH_BURSTS = 20 };
static const double MUCH_UNOBSERVED = 0.1, MANY_DROPPED = 0.1;

__attribute__((format(printf, 3, 4))) static int
add_notice(struct mrc_report *report, bool is_warning, const char *format, ...)
{
    if (!mrc_reserve(&report->notices, &report->notice_capacity, report->notice_count,
                     sizeof *report->notices))
        return -1;
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length >= 0)
        report->notices[report->notice_count++] = (struct mrc_notice){text, is_warning};
    return length < 0 ? -1 : 0;
}

double mrc_share_of_cpu(const struct mrc_profile *profile, const char *key)
{
    double cpu_s = mrc_profile_number(profile, "count.target_cpu_s", 0);
    return cpu_s > 0 ? mrc_profile_number(profile, key, -1) / cpu_s : -1;
}

static int judge_length(struct mrc_report *report)
{
    const char *source = mrc_run_fact(report->run, "source");
    bool empty = !report->chosen.summary.accesses;
    double samples = report->chosen.summary.samples;
    report->too_short = empty || (samples > 0 && samples < ENOUGH_BURSTS);
    if (empty && source && (!strcmp(source, "full") || !strcmp(source, "continuous")))
        return add_notice(report, true, "No accesses were recorded.");
    const char *shortfall = mrc_run_fact(report->run, "shortfall");
    if (report->too_short && shortfall && !report->options.phase)
        return add_notice(report, true, "There are too few samples to judge (%.0f): %s.", samples,
                          shortfall);
    if (empty)
        return add_notice(report, true,
                          "The run was too short to judge: no accesses were sampled. "
                          "Record it with --source full.");
    if (!report->too_short)
        return 0;
    return add_notice(report, true,
                      "The %s was too short to judge: it has only %.0f sample%s. "
                      "Record it with --source full.",
                      report->options.phase ? "phase" : "run", samples, samples == 1 ? "" : "s");
}

static int judge_coverage(struct mrc_report *report)
{
    const struct mrc_profile *profile = report->run->profile;
    double unobserved = mrc_share_of_cpu(profile, "count.unobserved_s");
    double dropped = mrc_profile_number(profile, "count.dropped", 0);
    double bursts = mrc_profile_number(profile, "count.bursts", 0);
    int status = 0;
    if (mrc_profile_number(profile, "complete", 1) == 0 && !report->run->is_live)
        status |= add_notice(report, true,
                             "The recording is still running or was cut off; this is "
                             "what it had saved.");
    /* A profile with this count has warnings of its own, which name the process and the cause. */
    if (unobserved > MUCH_UNOBSERVED && !mrc_profile_text(profile, "count.unobserved_processes"))
        status |= add_notice(report, true,
                             "%s of the CPU time was in code or threads that could "
                             "not be observed. The curve describes the rest.",
                             percent_label(unobserved < 1 ? unobserved : 1).text);
    if (dropped > 0)
        status |= add_notice(report, dropped > MANY_DROPPED * bursts,
                             "%.0f of %.0f bursts were cut short because the profiler fell behind.",
                             dropped, bursts);
    return status;
}

static int judge_reach(struct mrc_report *report)
{
    const struct mrc_segment *summary = &report->chosen.summary;
    const char *source = mrc_run_fact(report->run, "source");
    if (report->too_short || report->run->is_live || !source || strcmp(source, "burst"))
        return 0;
    struct machine_caches caches = caches_of_profile(report->run->profile);
    if (!caches.count)
        return 0;
    const struct machine_cache *last = &caches.levels[caches.count - 1];
    struct mrc_point point = mrc_curve_point_at(&summary->curves[report->model],
                                                mrc_lines_in(&report->chosen, last->bytes));
    return point_is_bound(&point)
               ? add_notice(report, false,
                            "Sampling did not reach the size of %s. --source continuous measures "
                            "every size, for 2 to 3 times the run time.",
                            last->name)
               : 0;
}

/* Whether more than a tenth of the accesses were made while another process made some too. Segments
 * are stored roughly in order of time, so near ones are enough to compare. */
static bool has_concurrent_processes(const struct mrc_profile *profile)
{
    enum { NEAR = 64 };
    double all = 0, concurrent = 0;
    for (size_t at = 0; at < profile->segment_count; at++) {
        const struct mrc_segment *segment = &profile->segments[at];
        double most = 0;
        for (const struct mrc_segment *other = segment - (at < NEAR ? at : NEAR); other < segment;
             other++)
            if (other->process != segment->process && other->start_ns < segment->end_ns &&
                segment->start_ns < other->end_ns)
                most = fmax(most, fmin(other->accesses, segment->accesses));
        all += segment->accesses;
        concurrent += most;
    }
    return concurrent > all / 10;
}

static int judge_shared_view(struct mrc_report *report)
{
    if (!report->run->wants_shared_view)
        return 0;
    const char *kind = mrc_run_fact(report->run, "shared_view");
    if (kind && !strcmp(kind, "interleaved"))
        return add_notice(
            report, false,
            "Busy processes share one cache in this view, and a line of shared memory "
            "counts once if they map it at one address. Their bursts came at different "
            "times, and were interleaved as if side by side, so data that one hands to "
            "another is not seen. --source continuous follows their real order.");
    if (kind)
        return add_notice(report, false,
                          "All processes of a recording share one cache in this view, and a line "
                          "of shared memory counts once%s.",
                          strcmp(kind, "by_address") ? "" : " if they map it at one address");
    if (!has_concurrent_processes(report->run->profile))
        return 0;
    return add_notice(
        report, true,
        "This profile has no cache that its processes share: each has its own, shared by its "
        "threads. To measure one, record them together with --source continuous or full.");
}

static int add_facts(struct mrc_report *report, const char *prefix, bool is_warning)
{
    int status = 0;
    for (size_t at = 0; at < report->run->profile->fact_count; at++) {
        const struct mrc_fact *fact = &report->run->profile->facts[at];
        if (!strncmp(fact->key, prefix, strlen(prefix)) && *fact->value)
            status |= add_notice(report, is_warning, "%s", fact->value);
    }
    return status;
}

int mrc_gather_notices(struct mrc_report *report)
{
    return judge_length(report) || add_facts(report, "warning.", true) || judge_coverage(report) ||
                   judge_reach(report) || judge_shared_view(report) ||
                   add_facts(report, "note.", false)
               ? -1
               : 0;
}
