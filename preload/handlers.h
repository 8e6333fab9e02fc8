/* The program's signal handlers. The kernel knows only signal_entry, so that a handler never sees
 * translated code; the program is shown what it installed. */
#ifndef PRELOAD_HANDLERS_H
#define PRELOAD_HANDLERS_H

#include <stdbool.h>
#include <stdint.h>

/* As the kernel takes it. */
struct action {
    uint64_t handler, flags, restorer, mask;
};

/* These need the process lock. */

/* Wraps every handler that is not wrapped yet, and takes the tick signal. False if one of ours has
 * been replaced behind the C library's back. */
bool handlers_wrap(void);
void handlers_release_tick(void);
void handlers_unwrap(void);

/* These take the lock if they need it. */

/* rt_sigaction, as the program should see it. */
long handlers_change(int signal, const struct action *wanted, struct action *old);
/* The handler for a signal that is being delivered, or 0, and the signals that it blocks. */
uint64_t handlers_take(int signal, uint64_t *blocked);

#endif
