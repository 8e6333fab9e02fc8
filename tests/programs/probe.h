/* Calls into logging_agent.c. */
#include <stddef.h>

#ifdef __cplusplus
extern "C"
#endif
    __attribute__((weak)) void
    probe_many(const void *const *addresses, size_t count);

#define PROBE(address)                  \
    do {                                \
        const void *probed = (address); \
        probe_many(&probed, 1);         \
    } while (0)
#define KEPT __attribute__((noipa))
