/* Finds a home for the stub without mapping anything: the unused end of the last code page of an
 * object that is never unloaded. */
#ifndef RECORD_ATTACH_INJECT_PADDING_H
#define RECORD_ATTACH_INJECT_PADDING_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct padding {
    uint64_t address; /* 0 if there is no room */
    bool holds_stub;  /* from an earlier attach */
};

struct padding find_padding(int process, pid_t tid);

#endif
