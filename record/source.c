/* The sources of samples, and the choice among them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "record/session.h"

const char *const source_names[] = {"auto", "burst", "continuous", "full",
                                    "pebs", "ibs",   "spe",        NULL};
static const struct source_driver *const drivers[] = {
    [SOURCE_BURST] = &burst_driver,  [SOURCE_CONTINUOUS] = &full_driver,
    [SOURCE_FULL] = &full_driver,    [SOURCE_PEBS] = &hardware_driver,
    [SOURCE_IBS] = &hardware_driver, [SOURCE_SPE] = &hardware_driver};

bool source_is_hardware(enum source source)
{
    return drivers[source] == &hardware_driver;
}

static int use(struct session *session, enum source source, struct mrc_error *error)
{
    free(session->state);
    session->source = source;
    session->driver = drivers[source];
    session->state = calloc(1, session->driver->state_bytes);
    return session->state ? 0 : mrc_fail(error, "out of memory");
}

static int use_choice(struct session *session, struct mrc_error *error)
{
    enum source source = SOURCE_PEBS;
    while (source < SOURCE_SPE && strcmp(session->choice.source, source_names[source]) != 0)
        source++;
    return use(session, source, error);
}

static bool may_use_hardware(const struct record_options *options)
{
    return options->source == SOURCE_AUTO && !options->distances && !options->bursts_path &&
           !options->instructions && !options->preloaded && options->children &&
           options->line_bytes == PERF_LINE_BYTES;
}

int source_choose(struct session *session, struct mrc_error *error)
{
    const struct record_options *options = session->options;
    struct hardware_choice *choice = &session->choice;
    if (source_is_hardware(options->source))
        return hardware_choose(source_names[options->source], choice)
                   ? use_choice(session, error)
                   : mrc_fail(error, "%s", choice->reason);
#if defined(__x86_64__) || defined(__aarch64__)
    if (options->source != SOURCE_AUTO)
        return use(session, options->source, error);
    snprintf(choice->reason, sizeof choice->reason,
             "burst can run here, and no hardware sampling is known to do better.");
    return use(session, SOURCE_BURST, error);
#else
    if (may_use_hardware(options) && hardware_choose("auto", choice))
        return use_choice(session, error);
    return mrc_fail(error,
                    "the sources burst, continuous and full are for x86-64 and arm64 only; "
                    "'mrcprof doctor' tells how to use a hardware source here. %s",
                    choice->reason);
#endif
}

int source_prepare(struct session *session, struct mrc_error *error)
{
    struct hardware_choice *choice = &session->choice;
    struct mrc_error refusal = {""};
    if (session->driver->prepare(session, &refusal) == 0)
        return 0;
    if (session->source != SOURCE_BURST || !may_use_hardware(session->options) ||
        hardware_driver.prepare(session, &(struct mrc_error){""}) ||
        !hardware_choose("auto", choice))
        return mrc_fail(error, "%s", refusal.message);
    snprintf(choice->reason, sizeof choice->reason,
             "%s passed its self-test, and burst cannot run: %.440s.", choice->source,
             refusal.message);
    free(session->environment.shim);
    session->environment = (struct environment_plan){0};
    return use_choice(session, error);
}
