#include "cli/trace/source.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "cli/message.h"
#include "cli/report/json.h"
#include "cli/report/output.h"
#include "cli/trace/progress.h"

static int report_failure(const struct mrc_error *error)
{
    fail("%s", error->message);
    return -1;
}

int source_adopt(struct source *source, int fd, const char *name)
{
    struct mrc_error error;
    source->trace = mrc_trace_adopt(fd, name, &source->options, &error);
    return source->trace ? 0 : report_failure(&error);
}

int source_open(struct source *source, const char *path)
{
    struct mrc_error error;
    source->trace = mrc_trace_open(path, &source->options, &error);
    if (!source->trace)
        return report_failure(&error);
    show_progress(source->trace);
    return 0;
}

int source_start(struct source *source)
{
    struct mrc_error error;
    return mrc_trace_start(source->trace, &error) ? report_failure(&error) : 0;
}

int source_hold(struct source *source, unsigned shift, struct mrc_held_trace *held)
{
    struct mrc_trace *trace = source->trace;
    struct mrc_error error;
    uint64_t values[MRC_TRACE_BATCH];
    ssize_t count;
    while ((count = mrc_trace_read(trace, values, NULL, UINT64_MAX, &error)) > 0)
        if (mrc_held_append(held, values, (size_t)count, trace->facts->addresses ? shift : 0)) {
            clear_progress();
            return -fail("%s: it is too long to hold in memory, where at most 536M accesses go; "
                         "take part of it with --limit",
                         trace->name);
        }
    return count < 0 ? report_failure(&error) : 0;
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static void say_what_was_left_out(const struct mrc_trace *trace)
{
    const struct mrc_trace_facts *facts = trace->facts;
    enum mrc_accesses kind = facts->has_instructions ? trace->options.accesses : MRC_ACCESSES_ALL;
    if (facts->filtered)
        say("left out %" PRIu64 " request%s with other operations", facts->filtered,
            plural(facts->filtered));
    if (facts->comment_lines)
        say("passed over %" PRIu64 " comment line%s", facts->comment_lines,
            plural(facts->comment_lines));
    if (facts->left_out)
        say("left out %" PRIu64 " record%s other than %s", facts->left_out, plural(facts->left_out),
            kind == MRC_ACCESSES_ALL    ? "accesses"
            : kind == MRC_ACCESSES_DATA ? "data accesses; --accesses all adds instruction fetches"
                                        : "instruction fetches");
    if (facts->bad_lines)
        say("warning: left out %" PRIu64 " malformed line%s, from line %" PRIu64 " on",
            facts->bad_lines, plural(facts->bad_lines), facts->first_bad_line);
    if (trace->stopped_early)
        say("stopped after %" PRIu64 " accesses; --limit sets that number", trace->delivered);
}

void source_explain(const struct source *source)
{
    const struct mrc_trace_facts *facts = source->trace->facts;
    say("read %s as: %s%s%s", source->trace->name, facts->description,
        *facts->alternative ? "; " : "", facts->alternative);
    if (*facts->choice)
        say("%s", facts->choice);
    if (*facts->doubt)
        say("warning: %s", facts->doubt);
    say_what_was_left_out(source->trace);
}

json_t *source_json(const struct source *source)
{
    const struct mrc_trace *trace = source->trace;
    const struct mrc_trace_facts *facts = trace->facts;
    return json_pack("{so ss so sb sb sI sI sI sI sb}", "name", json_text(trace->name), "type",
                     mrc_type_names[facts->type], "reading", json_text(facts->description),
                     "addresses", facts->addresses, "blocks", facts->blocks, "left_out",
                     (json_int_t)facts->left_out, "other_operations", (json_int_t)facts->filtered,
                     "bad_lines", (json_int_t)facts->bad_lines, "skipped", (json_int_t)trace->skip,
                     "stopped_early", trace->stopped_early);
}

bool source_is_file(const struct source *source, const char *path)
{
    struct stat ours, other;
    if (!path || fstat(source->trace->fd, &ours) || stat(path, &other) || !S_ISREG(ours.st_mode) ||
        ours.st_dev != other.st_dev || ours.st_ino != other.st_ino)
        return false;
    fail("%s is the trace itself, and would be lost; give -o another name", path);
    return true;
}

bool output_would_fail(const char *path)
{
    struct stat file;
    struct output output;
    struct mrc_error error;
    if (!path || (!stat(path, &file) && S_ISFIFO(file.st_mode))) /* closing would end its reader */
        return false;
    if (output_open(&output, path, &error))
        return fail("%s", error.message);
    output_close(&output, false, NULL);
    return false;
}

void source_close(struct source *source)
{
    clear_progress();
    mrc_trace_close(source->trace);
}
