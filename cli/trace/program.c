#include "cli/trace/program.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/message.h"

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *walk)
{
    (void)file, (void)kind, (void)walk;
    remove(path);
    return 0;
}

static void remove_folder(struct traced_program *program)
{
    nftw(program->folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
    free(program->folder);
    free(program->profile);
}

static int make_folder(struct traced_program *program)
{
    const char *parent = getenv("TMPDIR");
    parent = parent && *parent ? parent : "/tmp";
    if (asprintf(&program->folder, "%s/mrcprof-XXXXXX", parent) < 0)
        return fail("out of memory");
    if (mkdtemp(program->folder) && asprintf(&program->profile, "%s/profile", program->folder) >= 0)
        return 0;
    fail("cannot make a folder in %s: %s; set TMPDIR to another", parent, strerror(errno));
    free(program->folder);
    return -1;
}

/* Returns an errno value. */
static int spawn_recorder(struct traced_program *program, char *const *command, int trace_fd,
                          bool keep_stdout_clean)
{
    char trace[32];
    snprintf(trace, sizeof trace, "/dev/fd/%d", trace_fd);
    char *const start[] = {"mrcprof",      "record", "--quiet", "--source",       "full",
                           "--save-trace", trace,    "-o",      program->profile, "--"};
    size_t words = 0;
    while (command[words])
        words++;
    char **argv = calloc(sizeof start / sizeof *start + words + 1, sizeof *argv);
    if (!argv)
        return ENOMEM;
    memcpy(mempcpy(argv, start, sizeof start), command, words * sizeof *argv);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, trace_fd, trace_fd); /* keeps it across exec */
    if (keep_stdout_clean)
        posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
    int code = posix_spawn(&program->recorder, "/proc/self/exe", &actions, NULL, argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    free(argv);
    return code;
}

int traced_program_start(struct traced_program *program, char *const *command,
                         bool keep_stdout_clean)
{
    if (make_folder(program))
        return -1;
    int ends[2] = {-1, -1};
    int code = pipe2(ends, O_CLOEXEC)
                   ? errno
                   : spawn_recorder(program, command, ends[1], keep_stdout_clean);
    close(ends[1]);
    if (code) {
        fail("cannot start the recorder: %s", strerror(code));
        close(ends[0]);
        remove_folder(program);
        return -1;
    }
    signal(SIGINT, SIG_IGN); /* Ctrl-C ends the program, and what it did so far is analysed */
    return ends[0];
}

int traced_program_finish(struct traced_program *program, int pipe)
{
    char unwanted[1 << 16];
    for (ssize_t got = 1; got > 0 || (got < 0 && errno == EINTR);)
        got = read(pipe, unwanted, sizeof unwanted);
    int status = 0;
    while (waitpid(program->recorder, &status, 0) < 0 && errno == EINTR)
        continue;
    signal(SIGINT, SIG_DFL);
    remove_folder(program);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
