#include "record/attach/inject/thread_choice.h"

#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>

#include "base/proc.h"
#include "record/attach/inject/tracee.h"

enum { IO_WORKER_FLAG = 0x10, EXITING_FLAG = 0x4 };

/* Best first. */
enum suitability { RESUMES_EXACTLY, RUNNING, NEEDS_FINISHING, IS_CUT_SHORT, UNSTOPPABLE };

static bool resumes_exactly(long call)
{
    switch (call) {
    case SYS_futex:
    case SYS_nanosleep:
    case SYS_clock_nanosleep:
    case SYS_restart_syscall:
#ifdef SYS_poll
    case SYS_poll:
    case SYS_select:
    case SYS_pause:
#endif
    case SYS_ppoll:
    case SYS_pselect6:
    case SYS_rt_sigsuspend:
    case SYS_wait4:
    case SYS_waitid:
        return true;
    default:
        return false;
    }
}

/* These may have done part of their work, and cannot be finished. */
static bool is_cut_short(long call)
{
    return call == SYS_sendfile || call == SYS_splice || call == SYS_sendmmsg ||
           call == SYS_recvmmsg || call == SYS_io_uring_enter || call == SYS_io_pgetevents;
}

static enum suitability judge(int process, pid_t tid)
{
    char text[1024];
    mrc_proc_read_thread(process, tid, "stat", text, sizeof text);
    const char *name_end = strrchr(text, ')');
    if (!name_end || mrc_stat_field(text, MRC_STAT_FLAGS) & (IO_WORKER_FLAG | EXITING_FLAG))
        return UNSTOPPABLE;
    char state = name_end[2];
    if (state == 'R')
        return RUNNING;
    if (state != 'S' && state != 'T')
        return UNSTOPPABLE;
    mrc_proc_read_thread(process, tid, "syscall", text, sizeof text);
    long call = strtol(text, NULL, 10);
    return resumes_exactly(call) ? RESUMES_EXACTLY
           : is_cut_short(call)  ? IS_CUT_SHORT
                                 : NEEDS_FINISHING;
}

bool may_stop_unnoticed(int process, pid_t tid)
{
    return judge(process, tid) < IS_CUT_SHORT;
}

pid_t choose_thread(int process)
{
    pid_t *tids, chosen = 0;
    enum suitability best = UNSTOPPABLE;
    /* The main thread comes last: while it is traced, even ignored signals wake the others. */
    for (size_t i = mrc_proc_threads(process, &tids); i-- > 0 && best != RESUMES_EXACTLY;) {
        enum suitability suitability = judge(process, tids[i]);
        if (suitability < best) {
            best = suitability;
            chosen = tids[i];
        }
    }
    free(tids);
    return chosen;
}

static double last_ran_ms(const char *sched)
{
    return strtod(mrc_status_text(sched, "se.exec_start"), NULL);
}

/* The scheduler's clock differs between processors, and only a thread running on one can read it.
 */
static double scheduler_clock_ms(int processor)
{
    cpu_set_t before, only;
    CPU_ZERO(&only);
    CPU_SET(processor, &only);
    if (sched_getaffinity(0, sizeof before, &before) || sched_setaffinity(0, sizeof only, &only))
        return 0;
    char sched[1024];
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used); /* brings our own se.exec_start up to date */
    mrc_proc_read(AT_FDCWD, "/proc/thread-self/sched", sched, sizeof sched);
    sched_setaffinity(0, sizeof before, &before);
    return last_ran_ms(sched);
}

uint64_t asleep_since(int process, pid_t tid)
{
    char text[1024];
    mrc_proc_read_thread(process, tid, "stat", text, sizeof text);
    const char *name_end = strrchr(text, ')');
    if (!name_end || name_end[2] != 'S')
        return monotonic_ns();
    uint64_t processor = mrc_stat_field(text, MRC_STAT_PROCESSOR);
    double clock = scheduler_clock_ms((int)processor);
    uint64_t now = monotonic_ns();
    mrc_proc_read_thread(process, tid, "sched", text, sizeof text);
    double last_ran = last_ran_ms(text);
    mrc_proc_read_thread(process, tid, "stat", text, sizeof text);
    if (last_ran <= 0 || clock <= last_ran || mrc_stat_field(text, MRC_STAT_PROCESSOR) != processor)
        return now;
    /* NTP may slow CLOCK_MONOTONIC by this much, and a timeout must never end early. */
    uint64_t slept = (uint64_t)((clock - last_ran) * 1e6 * 0.9995);
    return slept < now ? now - slept : now;
}
