/* Runs a program as `mrcprof record --source full` does, to read its addresses through a pipe. */
#ifndef CLI_TRACE_PROGRAM_H
#define CLI_TRACE_PROGRAM_H

#include <stdbool.h>
#include <sys/types.h>

/* Returns the pipe, or -1 after a message. With `keep_stdout_clean`, the program's standard output
 * goes to standard error. */
int traced_program_start(char **command, bool instructions, bool keep_stdout_clean,
                         pid_t *recorder);
/* Discards the rest of the pipe, so that the program runs to its end, and returns its status. */
int traced_program_finish(pid_t recorder, int pipe);

#endif
