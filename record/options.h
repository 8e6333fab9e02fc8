/* What to record and how, from the command line and the environment. */
#ifndef RECORD_OPTIONS_H
#define RECORD_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum source {
    SOURCE_AUTO,
    SOURCE_BURST,
    SOURCE_CONTINUOUS,
    SOURCE_FULL,
    SOURCE_PEBS,
    SOURCE_IBS,
    SOURCE_SPE
};
extern const char *const source_names[]; /* ends with NULL */
bool source_is_hardware(enum source source);

enum { MOST_PIDS = 1024 };

struct record_options {
    char **command; /* NULL for a process that is running already */
    size_t pid_count;
    pid_t pids[MOST_PIDS];
    const char *cgroup;
    bool preloaded;     /* the one process has the shim, and waits to be told the channel */
    const char *output; /* may hold %p, %h and %q{VARIABLE}; NULL keeps no file */
    enum source source;
    double overhead_percent, duration_s;
    uint32_t line_bytes;
    bool instructions; /* their fetches, in place of data accesses */
    bool distances, children, jemalloc;
    const char *trace_path, *bursts_path, *prometheus_path;
};

static inline bool record_attaches(const struct record_options *options)
{
    return !options->command && !options->preloaded;
}

#endif
