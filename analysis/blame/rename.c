#include "analysis/blame/rename.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/profile/excerpt.h"
#include "analysis/profile/index.h"

void blame_site_name(const struct mrc_frame *const *frames, size_t count, char *name,
                     size_t capacity)
{
    for (size_t i = 0, used = 0; i < count; i++, used = strlen(name)) {
        const struct mrc_frame *frame = frames[i];
        snprintf(name + used, capacity - used,
                 frame->line && *frame->file ? "%s%s (%.255s:%u)" : "%s%s", i ? " < " : "",
                 frame->function, basename(frame->file), frame->line);
    }
}

/* Where the profile is full, an entry keeps its id. */
static mrc_id renamed_frame(struct mrc_profile *profile, mrc_id id, const char *function,
                            const mrc_id *frames)
{
    struct mrc_frame frame = profile->frames[id - 1];
    if (!function && frames[frame.caller] == frame.caller)
        return id;
    frame.caller = frames[frame.caller];
    if (function) {
        frame.function = (char *)function;
        frame.line = 0;
    }
    return mrc_profile_add_frame(profile, &frame) ?: id;
}

static mrc_id renamed_object(struct mrc_profile *profile, mrc_id id, const mrc_id *frames)
{
    struct mrc_object object = profile->objects[id - 1];
    if (frames[object.allocated_at] == object.allocated_at)
        return id;
    char name[PATH_MAX];
    const struct mrc_frame *site[BLAME_SITE_FRAMES];
    size_t count = 0;
    object.allocated_at = frames[object.allocated_at];
    for (mrc_id at = object.allocated_at; at && count < BLAME_SITE_FRAMES;
         at = site[count++]->caller)
        site[count] = &profile->frames[at - 1];
    blame_site_name(site, count, name, sizeof name);
    object.name = name;
    return mrc_profile_add_object(profile, &object) ?: id;
}

void blame_rename_frames(struct mrc_profile *profile, blame_namer *name, void *context)
{
    size_t frame_count = profile->frame_count, object_count = profile->object_count;
    mrc_id *frames = calloc(frame_count + object_count + 2, sizeof *frames);
    if (!frames)
        return;
    mrc_id *objects = frames + frame_count + 1;
    for (mrc_id id = 1; id <= frame_count; id++)
        frames[id] = renamed_frame(profile, id, name(context, &profile->frames[id - 1]), frames);
    for (mrc_id id = 1; id <= object_count; id++)
        objects[id] = renamed_object(profile, id, frames);
    bool changed = false;
    for (size_t at = 0; at < profile->segment_count; at++)
        for (size_t i = 0; i < profile->segments[at].blame_count; i++) {
            struct mrc_blame *row = &profile->segments[at].blame[i];
            changed |= mrc_renumber(&row->frame, frames);
            changed |= mrc_renumber(&row->previous, frames);
            changed |= mrc_renumber(&row->object, objects);
        }
    for (size_t at = 0; at < profile->excerpt_count; at++)
        profile->index->excerpt_changes +=
            mrc_excerpt_rename(&profile->excerpts[at], frames, objects);
    free(frames);
    profile->index->rows_changed |= changed;
}
