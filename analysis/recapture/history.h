/* The capture history of each sighting: on which earlier occasions its line was seen. */
#ifndef ANALYSIS_RECAPTURE_HISTORY_H
#define ANALYSIS_RECAPTURE_HISTORY_H

#include "analysis/recapture/mixture.h"
#include "analysis/recapture/recapture.h"

/* Lags are told apart by factors of four. More sightings of a group would only cost time. */
enum { MRC_LAGS = 32, MRC_MOST_FITTED = 1024 };

struct mrc_fit {
    const struct mrc_captures *captures;
    /* By sighting, as indices plus one. */
    struct mrc_link {
        uint32_t earlier;       /* its line's last sighting on an earlier occasion */
        uint32_t next_of_group; /* of those that have a share */
    } * links;
    uint32_t first_of_group[UINT8_MAX + 1];
    double exposure;
    float rates[MRC_RATES]; /* visits to a line, for each access */

    /* Of the group being fitted. */
    double profile[MRC_LAGS]; /* how often its lines come back at each lag, over their mean rate */
    struct mrc_history *histories;
};

/* False when memory runs out. */
bool mrc_link_sightings(struct mrc_fit *fit);
/* Sets the profile and the histories, and returns how many of those there are. The tail gets the
 * counts of the fit. */
size_t mrc_gather_histories(struct mrc_fit *fit, size_t group, struct mrc_tail *tail);

#endif
