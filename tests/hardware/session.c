/* Records a small tree of processes and threads on the running kernel, through the production
 * session, with page faults for samples. Usage: session launch|attach PROFILE */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "analysis/profile/store.h"
#include "cli/hardware/session.h"
#include "tests/hardware/faults.h"

enum { WORKERS = 3, TARGET_STATUS = 42 };

static uint64_t table[64 * 8] __attribute__((aligned(4096)));

static void *work_until_told(void *unused)
{
    while (access("stop", F_OK) != 0) {
        walk_with_faults(table, 64, 1);
        usleep(100);
    }
    return unused;
}

static int run_target(void)
{
    pthread_t thread;
    pid_t child = fork();
    if (child && pthread_create(&thread, NULL, work_until_told, NULL) != 0)
        return 1;
    work_until_told(NULL);
    if (child) {
        pthread_join(thread, NULL);
        waitpid(child, NULL, 0);
    }
    return TARGET_STATUS;
}

static pid_t start_held(const char *self, int *release)
{
    int gate[2];
    char go;
    pid_t child = pipe(gate) == 0 ? fork() : -1;
    if (child == 0 && close(gate[1]) == 0 && read(gate[0], &go, 1) == 0)
        execl(self, self, "target", NULL);
    if (child <= 0)
        exit(1);
    *release = gate[1];
    return child;
}

static int record(const char *self, bool launch, struct mrc_profile *profile,
                  struct mrc_error *error)
{
    int release, status = 0, alive = 1;
    struct perf_plan plan = fault_plan();
    struct hardware_options options = {
        "pebs", start_held(self, &release),
        launch, NULL,
        0.5,    perf_linux()->clock_ns(perf_linux(), CLOCK_MONOTONIC)};
    struct hardware_session *session = hardware_start_plan(&plan, &options, profile, error);
    close(release);
    for (int waits = 0; session && alive > 0 && waits < 3000 &&
                        mrc_profile_number(profile, "count.perf.watches", 0) < 40 * WORKERS;
         waits++)
        alive = hardware_drain(session, 20, error);
    if (!launch && session && hardware_stop(session, error) < 0)
        alive = -1;
    fclose(fopen("stop", "w"));
    while (launch && session && alive > 0)
        alive = hardware_drain(session, 20, error);
    if (launch && session && hardware_stop(session, error) < 0)
        alive = -1;
    waitpid(options.pid, &status, 0);
    if (!session || alive < 0)
        return -1;
    return WIFEXITED(status) && WEXITSTATUS(status) == TARGET_STATUS
               ? 0
               : mrc_fail(error, "the target ended with status %#x", status);
}

int main(int argc, char **argv)
{
    if (argc < 3)
        return run_target();
    struct mrc_error error;
    struct mrc_profile *profile = mrc_profile_new(64);
    int status = record(argv[0], strcmp(argv[1], "launch") == 0, profile, &error) < 0 ||
                 mrc_profile_save(profile, argv[2], &error) < 0;
    if (status)
        fprintf(stderr, "%s\n", error.message);
    mrc_profile_free(profile);
    return status;
}
