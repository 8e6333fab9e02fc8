/* What the commands that record have in common. */
#ifndef CLI_RECORDING_H
#define CLI_RECORDING_H

#include "cli/command.h"
#include "record/recorder.h"

/* The rows of an option table that `record` and `top` share. */
#define RECORD_OPTION_ROWS                                                                        \
    {"pid", 'p', NUMBER_LIST, "attach to running processes and their children"},                  \
        {"cgroup", 0, "PATH", "attach to a container or unit, and whatever joins it"},            \
        {"duration", 0, "TIME", "detach after this long: 30, 30s, 5m, 1h"},                       \
        {"source", 0, "SOURCE", "auto (the default), burst, continuous, full, pebs, ibs or spe"}, \
        {"accesses", 0, "KIND", "data (the default), or instructions for their cache"},           \
        {"overhead", 0, "PERCENT", "the CPU time that sampling may add; 2 by default"},           \
        {"line", 0, "BYTES", "the line size, a power of two; 64 by default"},                     \
    {                                                                                             \
        "no-children", 0, NULL, "leave child processes alone"                                     \
    }

/* Each option --some-name falls back on the variable MRCPROF_SOME_NAME. False after a message. */
bool record_options_read(const struct arguments *arguments, struct record_options *options);
/* Records, with messages and closing lines on standard error. Returns what recorder_run does. */
int recording_run(const struct record_options *options, struct record_observer observer);
/* Turns that into an exit status, or dies of the signal that killed the target. */
int recording_end(int result);

#endif
