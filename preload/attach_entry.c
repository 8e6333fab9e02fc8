#include "preload/attach_entry.h"

#include "preload/connect.h"
#include "preload/lifecycle.h"
#include "preload/process.h"
#include "preload/signal_stack.h"
#include "sampler/burst/slot.h"
#include "sampler/sender.h"

int64_t agent_entry(struct attach_request *request);

/* What the thread was doing must be neither ours nor on a signal stack. It may sleep in a gate. */
static bool is_in_program(const struct attach_request *request)
{
    return (memory_next_own(request->pc).start > request->pc || thread_of_gate(request->pc)) &&
           memory_next_own(request->stack_pointer).start > request->stack_pointer &&
           !signal_stack_is_busy(request->stack_pointer);
}

static enum attach_result start(struct attach_request *request)
{
    if (lifecycle_is_running() && sender_is_open())
        return ATTACH_BUSY;
    if (!lifecycle_stop())
        return ATTACH_RETRY;
    if (!(request->route == CHANNEL_BY_PATH     ? connect_by_path(request->path)
          : request->route == CHANNEL_BY_SOCKET ? connect_by_socket(request->fd)
                                                : sender_connect(request->fd))) {
        sender_disconnect();
        return ATTACH_BAD_CHANNEL;
    }
    enum refusal refusal =
        lifecycle_start(&request->program, request->command, request->command_bytes);
    if (!refusal)
        heap_redirect(&request->heap_slots);
    request->adopted_caller = !refusal && is_in_program(request);
    if (request->adopted_caller)
        lifecycle_adopt_caller(request->is_new ? ADOPT_AFTER_EXEC : ADOPT_RUNNING);
    return refusal ? ATTACH_REFUSED + refusal : ATTACH_OK;
}

static enum attach_result operate(struct attach_request *request)
{
    if (request->operation == ATTACH_START)
        return start(request);
    if (request->operation == ATTACH_STOP && !lifecycle_stop()) {
        /* The thread in the burst may be stopped, and this one may then never get another call. */
        if (is_in_program(request))
            lifecycle_release_caller_alone();
        return ATTACH_RETRY;
    }
    if (!is_in_program(request))
        return ATTACH_RETRY;
    if (request->operation == ATTACH_ADOPT)
        lifecycle_adopt_caller(ADOPT_RUNNING);
    else
        request->next_tid = lifecycle_release_caller(&request->cursor);
    return ATTACH_OK;
}

int64_t agent_entry(struct attach_request *request)
{
    if (!process_prepare())
        return ATTACH_REFUSED + REFUSAL_NO_MEMORY;
    /* The thread that was borrowed may itself hold the lock. */
    if (!process_try_lock())
        return ATTACH_RETRY;
    enum attach_result result = operate(request);
    process_unlock();
    return result;
}
