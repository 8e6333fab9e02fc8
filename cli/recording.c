#include "cli/recording.h"

#include <string.h>
#include <sys/prctl.h>

#include "analysis/profile/kind.h"
#include "cli/message.h"
#include "cli/values.h"
#include "record/interrupts.h"

static void say_next_command(const char *path)
{
    bool plain =
        path[strspn(path,
                    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./+-,:@")] == 0;
    if (!strcmp(path, "mrcprof.data"))
        say("next: mrcprof report");
    else
        say("next: mrcprof report %s%s%s", plain ? "" : "'", path, plain ? "" : "'");
}

static void say_result(const struct mrc_profile *profile, const char *path)
{
    double accesses = 0, observed = 0, samples = 0;
    for (size_t at = 0; at < profile->segment_count; at++)
        if (profile->segments[at].view == MRC_VIEW_PRIVATE) {
            accesses += profile->segments[at].accesses;
            observed += profile->segments[at].observed;
            samples += profile->segments[at].samples;
        }
    for (size_t at = 0; at < profile->fact_count; at++)
        if (!strncmp(profile->facts[at].key, "warning.", strlen("warning.")) ||
            !strcmp(profile->facts[at].key, "note.left_out"))
            say("%s%s", *profile->facts[at].key == 'w' ? "warning: " : "",
                profile->facts[at].value);
    if (mrc_profile_text(profile, "note.exit_signal"))
        say("%s", mrc_profile_text(profile, "note.exit_signal"));
    if (!path)
        return;
    double cpu_s = mrc_profile_number(profile, "count.target_cpu_s", 0);
    double overhead = cpu_s > 0 ? mrc_profile_number(profile, "count.overhead_s", 0) / cpu_s : 0;
    if (!mrc_profile_text(profile, "overhead_asked"))
        say("traced %s %s; wrote %s", count_label(accesses).text, mrc_profile_access_noun(profile),
            path);
    else if (mrc_profile_text(profile, "count.bursts") && samples < LEAST_BURSTS)
        say("only %.0f bursts: %s; wrote %s", samples,
            mrc_profile_text(profile, "shortfall")
                ?: "the run is too short to judge, so try --source full",
            path);
    else
        say("sampled %s of about %s %s by %s, for about %.1f%% more CPU time; wrote %s",
            percent_label(accesses > 0 ? observed / accesses : 0).text, count_label(accesses).text,
            mrc_profile_access_noun(profile), mrc_profile_text(profile, "source"), 100 * overhead,
            path);
    say_next_command(path);
}

int recording_run(const struct record_options *options, struct record_observer observer)
{
    observer.say = say;
    observer.on_saved = say_result;
    return recorder_run(options, &observer);
}

/* A shell goes on with a script after Ctrl-C unless its child really died of the signal. */
int recording_end(int result)
{
    if (result >= 0)
        return result;
    fflush(NULL);
    prctl(PR_SET_DUMPABLE, 0); /* a core file of ours would replace the target's */
    interrupts_suffer(-result);
    return 128 - result; /* process 1 cannot kill itself */
}
