/* A visit stops one thread of a process for a moment, and has it call the agent. */
#ifndef RECORD_ATTACH_INJECT_VISIT_H
#define RECORD_ATTACH_INJECT_VISIT_H

#include "record/attach/attach.h"
#include "record/attach/inject/borrow.h"
#include "record/attach/inject/image.h"

/* A visit that ends in AGAIN has said why, for the case that it was the last. */
enum outcome { DONE, FAILED, AGAIN };

struct visit {
    int process;
    pid_t pid;
    pid_t wanted, visited; /* any thread will do if `wanted` is 0 */
    const struct image *image;
    const struct attach_options *options; /* for ATTACH_START */
    struct attach_request request;
    struct mrc_error *error;
    enum outcome outcome;
};

enum outcome visit_until_settled(struct visit *visit, uint64_t patience_ns);
/* The part of a visit for a caller that has stopped the thread itself. */
enum outcome visit_borrowed(struct visit *visit, struct borrowed *borrowed);

#endif
