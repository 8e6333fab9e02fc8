/* Stands in for the agent, so that the heap hooks and the marker can be tested alone. It appends
 * each record to descriptor 9. */
#include <errno.h>
#include <sys/uio.h>

#include "preload/agent.h"

bool agent_is_recording(void)
{
    return true;
}

bool agent_send(enum record_type type, const void *payload, size_t bytes)
{
    int saved_errno = errno;
    struct record header = {.type = type, .payload_bytes = (uint32_t)bytes};
    struct iovec parts[] = {{&header, sizeof header}, {(void *)payload, bytes}};
    bool sent = writev(9, parts, 2) > 0;
    errno = saved_errno;
    return sent;
}
