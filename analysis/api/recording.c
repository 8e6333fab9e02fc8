/* The public face of a profile file. */
#include <stdlib.h>

#include "analysis/api/locality.h"
#include "analysis/phases/phases.h"
#include "analysis/profile/store.h"

struct mrc_recording {
    struct mrc_profile *profile;
    struct mrc_selection selection;
    struct mrc_phases phases;
};

struct mrc_recording *mrc_recording_open(const char *path, enum mrc_view view,
                                         struct mrc_error *error)
{
    struct mrc_profile *profile = mrc_profile_load(path, error);
    if (!profile)
        return NULL;
    struct mrc_recording *recording = malloc(sizeof *recording);
    if (recording) {
        *recording = (struct mrc_recording){.profile = profile, .selection.view = view};
        if (!mrc_phases_find(&recording->phases, profile, &recording->selection))
            return recording;
    }
    free(recording);
    mrc_profile_free(profile);
    mrc_fail(error, "out of memory");
    return NULL;
}

const char *mrc_recording_fact(const struct mrc_recording *recording, const char *key)
{
    return mrc_profile_text(recording->profile, key);
}

size_t mrc_recording_phase_count(const struct mrc_recording *recording)
{
    return recording->phases.count;
}

unsigned mrc_recording_phase(const struct mrc_recording *recording, size_t phase, double *start_s,
                             double *end_s, const char **name)
{
    if (!phase || phase > recording->phases.count)
        return 0;
    const struct mrc_phase *found = &recording->phases.phases[phase - 1];
    if (start_s)
        *start_s = (double)found->start_ns / 1e9;
    if (end_s)
        *end_s = (double)found->end_ns / 1e9;
    if (name)
        *name = found->marker ? recording->profile->markers[found->marker - 1] : NULL;
    return found->class_number;
}

struct mrc_locality *mrc_recording_locality(const struct mrc_recording *recording, size_t phase,
                                            struct mrc_error *error)
{
    struct mrc_selection selection = recording->selection;
    struct mrc_segment summary;
    if ((phase && mrc_phases_select(&recording->phases, phase, &selection, error)) ||
        mrc_summarize(recording->profile, &selection, &summary, error))
        return NULL;
    return mrc_locality_new(recording->profile->line_bytes, &summary, error);
}

void mrc_recording_close(struct mrc_recording *recording)
{
    if (!recording)
        return;
    mrc_phases_free(&recording->phases);
    mrc_profile_free(recording->profile);
    free(recording);
}
