#include "preload/process.h"

#include "sampler/system.h"

struct process *process;

bool process_prepare(void)
{
    if (process)
        return true;
    struct process *page = map_private(PAGE_BYTES, PROT_READ | PROT_WRITE);
    if (!page || SYS(madvise, page, PAGE_BYTES, MADV_WIPEONFORK))
        return false;
    process = page;
    return true;
}

bool process_is_borrowed(void)
{
    return process->pid && SYS(getpid, 0) != process->pid;
}

bool process_try_lock(void)
{
    return !atomic_exchange(&process->locked, true);
}

/* Sleeping lets a holder of lower priority run. */
void process_lock(void)
{
    for (int tries = 0; !process_try_lock(); tries++)
        if (tries < 16)
            SYS(sched_yield, 0);
        else
            sleep_us(50);
}

void process_unlock(void)
{
    process->locked = false;
}
