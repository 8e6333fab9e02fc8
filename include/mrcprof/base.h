/* What every part of the public API shares. */
#ifndef MRCPROF_BASE_H
#define MRCPROF_BASE_H

#define MRC_API __attribute__((visibility("default")))

/* Why a call failed, as a sentence for the user. Every `error` argument may be NULL. */
struct mrc_error {
    char message[512];
};

#endif
