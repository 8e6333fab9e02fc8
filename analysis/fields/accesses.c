/* Estimates how often each member is accessed. Excerpts are few, and may catch one loop far more
 * often than its due. Blame has many more samples, but only of misses. So the excerpts tell a
 * loop's accesses for each miss, and blame tells its misses. A loop that hardly misses has only the
 * first. */
#include <math.h>
#include <stdlib.h>

#include "analysis/fields/sites.h"

/* An excerpt from outside the selection still tells how a loop behaves. */
#define UNSELECTED_SCALE 1e-9
#define TELLING_MISS_RATIO 0.002

struct loop_sum {
    struct field_loop loop;
    double accesses, fetches, misses;
};

static const struct mrc_excerpt *nearest_excerpt(const struct mrc_profile *profile,
                                                 const struct mrc_segment *segment)
{
    const double other_thread_ns = 1e18;
    const struct mrc_excerpt *nearest = NULL;
    double least = INFINITY;
    for (const struct mrc_excerpt *excerpt = profile->excerpts;
         excerpt < profile->excerpts + profile->excerpt_count; excerpt++) {
        double distance = fabs((double)excerpt->time_ns - (double)mrc_segment_middle(segment));
        if (excerpt->process != segment->process ||
            (segment->thread && excerpt->thread != segment->thread))
            distance = other_thread_ns + 1e3 * distance;
        if (distance < least && excerpt->accesses > 0) {
            least = distance;
            nearest = excerpt;
        }
    }
    return nearest;
}

int field_weigh_sites(struct mrc_fields *fields, const struct mrc_selection *selection)
{
    const struct mrc_profile *profile = fields->profile;
    struct mrc_selection stored = *selection;
    stored.view = mrc_stored_view(profile, selection->view);
    double *scales = calloc(profile->excerpt_count + 1, sizeof *scales);
    if (!scales)
        return -1;
    for (size_t at = 0; at < profile->segment_count; at++) {
        const struct mrc_segment *segment = &profile->segments[at];
        const struct mrc_excerpt *excerpt =
            mrc_selected(&stored, segment) ? nearest_excerpt(profile, segment) : NULL;
        if (excerpt)
            scales[excerpt - profile->excerpts] += segment->accesses / excerpt->accesses;
    }
    for (struct field_site *site = fields->sites; site < fields->sites + fields->site_count; site++)
        site->accesses = site->excerpt
                             ? (scales[site->excerpt - profile->excerpts] + UNSELECTED_SCALE) *
                                   site->site->counts[MRC_COUNT_ACCESSES]
                             : 0;
    free(scales);
    return 0;
}

static void add_to_members(const struct mrc_fields *fields, const struct field_site *site)
{
    site->record->shown.accesses += site->accesses;
    for (size_t at = 0; at < site->use_count; at++) {
        const struct field_use *use = &fields->uses[site->first_use + at];
        site->record->shown.members[use->member].accesses += use->accesses * site->accesses;
    }
}

int field_count_accesses(struct mrc_fields *fields)
{
    struct mrc_table loops = {.key_bytes = sizeof(struct field_loop),
                              .entry_bytes = sizeof(struct loop_sum)};
    struct field_site *site, *end = fields->sites + fields->site_count;
    struct loop_sum *sum;
    for (site = fields->sites; site < end && (sum = mrc_table_get(&loops, &site->loop)); site++) {
        sum->accesses += site->accesses;
        sum->fetches += field_site_fetches(site);
        sum->misses += site->excerpt ? site->misses : 0;
    }
    bool failed = site < end;
    for (site = fields->sites; site < end && !failed; site++) {
        sum = mrc_table_get(&loops, &site->loop);
        if (sum->misses > 0 && sum->fetches > TELLING_MISS_RATIO * sum->accesses)
            site->accesses *= sum->misses / sum->fetches;
        site->accesses =
            fmax(site->accesses, site->misses) < 0.5 ? 0 : fmax(site->accesses, site->misses);
        if (site->record)
            add_to_members(fields, site);
    }
    mrc_table_free(&loops);
    return failed ? -1 : 0;
}
