/* Starts and stops the agent in a running process. */
#include <stdlib.h>
#include <unistd.h>

#include "base/debug.h"
#include "base/error.h"
#include "base/proc.h"
#include "record/attach/inject/adopter.h"
#include "record/attach/inject/heap_slots.h"
#include "record/attach/inject/install.h"

#define PATIENCE_NS 3000000000ULL
/* A thread that cannot be released in this time does so itself when it next runs. */
#define THREAD_PATIENCE_NS 200000000ULL

struct attachment {
    pid_t pid;
    int process;
    const struct image *image;
    struct adopter *adopter;
};

static void free_attachment(struct attachment *attachment)
{
    if (attachment->process >= 0)
        close(attachment->process);
    free(attachment);
}

static struct visit visit_to(const struct attachment *attachment, enum attach_operation operation,
                             struct mrc_error *error)
{
    return (struct visit){.process = attachment->process,
                          .pid = attachment->pid,
                          .image = attachment->image,
                          .request.operation = operation,
                          .error = error};
}

static int start(struct attachment *attachment, const struct attach_options *options,
                 struct mrc_error *error)
{
    if (attach_check_process(options->pid, error) ||
        !(attachment->image = image_load(options->shim_path, error)))
        return -1;
    struct visit visit = visit_to(attachment, ATTACH_START, error);
    visit.options = options;
    find_heap_slots(attachment->process, &visit.request.heap_slots);
    if (visit_until_settled(&visit, PATIENCE_NS) == DONE) {
        attachment->adopter = adopter_start(&visit);
        return 0;
    }
    if (mrc_proc_has_ended(attachment->process))
        mrc_fail(
            error,
            "process %d ended before profiling began; start it with `mrcprof record -- COMMAND`",
            attachment->pid);
    return -1;
}

struct attachment *attach_start(const struct attach_options *options, struct mrc_error *error)
{
    struct attachment *attachment = calloc(1, sizeof *attachment);
    if (!attachment) {
        mrc_fail(error, "out of memory");
        return NULL;
    }
    attachment->pid = options->pid;
    attachment->process = mrc_proc_open(options->pid);
    if (start(attachment, options, error) == 0)
        return attachment;
    free_attachment(attachment);
    return NULL;
}

bool attach_target_ended(const struct attachment *attachment)
{
    return mrc_proc_has_ended(attachment->process);
}

/* A thread that was stopped in a burst holds up the detach, and finishes it when it goes on. The
 * others may then sleep for any length of time, so they are released now. */
static void release_stopped_threads(const struct attachment *attachment)
{
    char status[MRC_STATUS_BYTES];
    if (mrc_proc_read(attachment->process, "status", status, sizeof status) <= 0 ||
        *mrc_status_text(status, "State") != 'T')
        return;
    struct visit visit = visit_to(attachment, ATTACH_STOP, &(struct mrc_error){""});
    pid_t *tids;
    for (size_t left = mrc_proc_threads(attachment->process, &tids); left--;) {
        visit.wanted = tids[left];
        visit_until_settled(&visit, 0);
    }
    free(tids);
}

/* Each visit names the next thread that holds something of ours. */
static int stop(const struct attachment *attachment, struct mrc_error *error)
{
    struct visit visit = visit_to(attachment, ATTACH_STOP, error);
    for (uint32_t cursor = 0;; cursor = visit.request.cursor) {
        enum outcome outcome =
            visit_until_settled(&visit, visit.wanted ? THREAD_PATIENCE_NS : PATIENCE_NS);
        if (outcome != DONE && !visit.wanted)
            return mrc_proc_has_ended(attachment->process) ? 0 : -1;
        if (outcome != DONE) {
            mrc_debug(DEBUG_AGENT, "releasing thread %d: %s", visit.wanted, error->message);
            visit.wanted = 0;
        } else if (!visit.request.next_tid || visit.request.cursor <= cursor ||
                   visit.request.cursor > ATTACH_MOST_THREADS) {
            return 0;
        } else {
            visit.wanted = mrc_proc_find_thread(attachment->process, (pid_t)visit.request.next_tid);
        }
    }
}

int attach_stop(struct attachment *attachment, struct mrc_error *error)
{
    adopter_stop(attachment->adopter);
    pid_t tid = mrc_proc_live_thread(attachment->process);
    int result = 0;
    if (tid && find_image(attachment->process, tid, attachment->image))
        result = stop(attachment, error);
    if (result)
        release_stopped_threads(attachment);
    free_attachment(attachment);
    return result;
}
