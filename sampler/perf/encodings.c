#include "sampler/perf/encodings.h"

#include <dlfcn.h>
#include <perfmon/pfmlib.h>
#include <stdbool.h>
#include <stdio.h>

enum { EVENT_AND_UNIT_MASK = 0xffff };

typedef __typeof__(pfm_get_os_event_encoding) encode_function;

struct perf_encodings perf_raw_encodings(void)
{
    return (struct perf_encodings){0x81d0, 0x82d0, NULL};
}

static bool encode(encode_function *ask, const char *event, const char *unit, uint64_t *code)
{
    char name[64];
    uint64_t codes[4];
    pfm_pmu_encode_arg_t encoding = {.codes = codes, .count = 4, .size = sizeof encoding};
    snprintf(name, sizeof name, "%s:%s", event, unit);
    if (ask(name, PFM_PLM3, PFM_OS_NONE, &encoding) != PFM_SUCCESS)
        return false;
    *code = codes[0] & EVENT_AND_UNIT_MASK;
    return true;
}

struct perf_encodings perf_find_encodings(void)
{
    /* Loaded on demand: relocating its tables would delay every start of the command. */
    void *library = dlopen("libpfm.so.4", RTLD_NOW);
    if (!library)
        return perf_raw_encodings();
    __typeof__(pfm_initialize) *initialize = dlsym(library, "pfm_initialize");
    encode_function *ask = dlsym(library, "pfm_get_os_event_encoding");
    if (!initialize || !ask || initialize() != PFM_SUCCESS)
        return perf_raw_encodings();
    const char *const names[] = {"MEM_INST_RETIRED", "MEM_UOPS_RETIRED"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        struct perf_encodings found = {.name = names[i]};
        if (encode(ask, names[i], "ALL_LOADS", &found.loads) &&
            encode(ask, names[i], "ALL_STORES", &found.stores))
            return found;
    }
    return perf_raw_encodings();
}
