/* Runs a program under `mrcprof record --source full`, to read its addresses through a pipe. */
#ifndef CLI_TRACE_PROGRAM_H
#define CLI_TRACE_PROGRAM_H

#include <stdbool.h>
#include <sys/types.h>

struct traced_program {
    pid_t recorder;
    char *folder, *profile; /* record has to write a profile, which nobody wants here */
};

/* Returns the pipe, or -1 after a message. With `keep_stdout_clean`, the program's standard output
 * goes to standard error. */
int traced_program_start(struct traced_program *program, char *const *command,
                         bool keep_stdout_clean);
/* Discards the rest of the pipe, so that the program runs to its end, and returns its status. */
int traced_program_finish(struct traced_program *program, int pipe);

#endif
