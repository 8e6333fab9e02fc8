/* Finds the system calls to hook in any code, whatever compiled it. */
#ifndef PRELOAD_AARCH64_HOOK_SITES_H
#define PRELOAD_AARCH64_HOOK_SITES_H

#include <stdbool.h>
#include <stdint.h>

#define SVC 0xd4000001U

enum { ANY_CALL = -1 };

struct hook_site {
    const uint32_t *call;
    long number; /* or ANY_CALL, in a function such as syscall() */
};

/* Finds the next site after `site->call`. */
bool hook_site_next(struct hook_site *site, const uint32_t *start, const uint32_t *end);

#endif
