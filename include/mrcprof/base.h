/* What every part of the public API shares. */
#ifndef MRCPROF_BASE_H
#define MRCPROF_BASE_H

#define MRC_API __attribute__((visibility("default")))

/* Each thread in a cache of its own, or all threads of a process in one. */
enum mrc_view { MRC_VIEW_PRIVATE, MRC_VIEW_SHARED };
/* A curve converted from reuse intervals, or counted from measured reuse distances. */
enum mrc_model { MRC_MODEL_FOOTPRINT, MRC_MODEL_DISTANCE, MRC_MODELS };

/* Why a call failed, as a sentence for the user. Every `error` argument may be NULL. */
struct mrc_error {
    char message[512];
};

#endif
