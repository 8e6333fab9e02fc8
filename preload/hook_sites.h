/* Finds the system calls to hook in glibc's code. */
#ifndef PRELOAD_HOOK_SITES_H
#define PRELOAD_HOOK_SITES_H

#include <stdbool.h>
#include <stdint.h>

struct hook_site {
    const uint8_t *patch; /* an instruction of five bytes, from which the code can run anywhere */
    const uint8_t *call;  /* the syscall instruction that follows it */
    long number;          /* -1 in syscall(), which makes any */
};

/* Finds the next site after `site->call`. Of the loader's, only those that map memory matter. */
bool hook_site_next(struct hook_site *site, const uint8_t *start, const uint8_t *end,
                    bool is_loader);

#endif
