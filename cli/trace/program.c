#include "cli/trace/program.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/message.h"
#include "cli/recording.h"

static int record_into(int pipe, char **command, bool instructions)
{
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", pipe);
    /* Other processes have address spaces of their own, which one surface cannot mix. */
    struct record_options options = {.command = command,
                                     .source = SOURCE_FULL,
                                     .overhead_percent = 100,
                                     .line_bytes = 64,
                                     .instructions = instructions,
                                     .children = false,
                                     .trace_path = path};
    return recording_end(recording_run(&options, (struct record_observer){0}));
}

int traced_program_start(char **command, bool instructions, bool keep_stdout_clean, pid_t *recorder)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) || (*recorder = fork()) < 0) {
        fail("cannot start the recorder: %s", strerror(errno));
        return -1;
    }
    if (*recorder == 0) {
        close(ends[0]);
        if (keep_stdout_clean)
            dup2(STDERR_FILENO, STDOUT_FILENO);
        _exit(record_into(ends[1], command, instructions));
    }
    close(ends[1]);
    signal(SIGINT, SIG_IGN); /* Ctrl-C ends the program, and what it did so far is analysed */
    return ends[0];
}

int traced_program_finish(pid_t recorder, int pipe)
{
    char unwanted[1 << 16];
    for (ssize_t got = 1; got > 0 || (got < 0 && errno == EINTR);)
        got = read(pipe, unwanted, sizeof unwanted);
    int status = 0;
    while (waitpid(recorder, &status, 0) < 0 && errno == EINTR)
        continue;
    signal(SIGINT, SIG_DFL);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
