// Exceptions, cancellation and backtraces still work, and still through libgcc.
#include <dlfcn.h>
#include <execinfo.h>
#include <stdexcept>

#include "target.h"

static int destroyed;

struct Counted {
    ~Counted()
    {
        destroyed++;
    }
};

__attribute__((noinline)) static void descend(int depth)
{
    Counted counted;
    if (depth == 0)
        throw std::runtime_error("bottom");
    descend(depth - 1);
}

static bool comes_from(const char *symbol, const char *library)
{
    Dl_info found;
    return dladdr(dlsym(RTLD_DEFAULT, symbol), &found) && strstr(found.dli_fname, library);
}

static void exceptions()
{
    CHECK(comes_from("_Unwind_RaiseException", "libgcc_s") && comes_from("backtrace", "libc.so"));
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        destroyed = 0;
        try {
            descend(9);
        } catch (const std::runtime_error &error) {
            CHECK(!strcmp(error.what(), "bottom"));
        }
        CHECK(destroyed == 10);
    }
}

static void *wait_to_be_cancelled(void *pipe_end)
{
    Counted counted;
    work_for(15);
    CHECK(write(*static_cast<int *>(pipe_end), "", 1) == 1);
    for (;;)
        sleep(100);
}

static void cancellation()
{
    int ends[2];
    char byte;
    CHECK(pipe(ends) == 0);
    for (int round = 1; round <= 6; round++) {
        void *result;
        pthread_t thread = start_thread(wait_to_be_cancelled, &ends[1]);
        CHECK(read(ends[0], &byte, 1) == 1);
        usleep(2000);
        CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0);
        CHECK(result == PTHREAD_CANCELED && destroyed == round);
    }
}

static void *outermost;
static volatile int traces;

static void *outermost_frame()
{
    void *frames[64];
    return frames[backtrace(frames, COUNT(frames)) - 1];
}

static void trace_from_handler(int, siginfo_t *, void *)
{
    CHECK(outermost_frame() == outermost);
    traces = traces + 1;
}

// As a sampling profiler or a crash reporter inside the program does.
static void backtraces()
{
    outermost = outermost_frame();
    handle(SIGALRM, trace_from_handler, SA_RESTART);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        int before = traces;
        ualarm(700, 0);
        while (traces == before)
            work();
    }
}

MAIN_WITH(SCENARIO(exceptions), SCENARIO(cancellation), SCENARIO(backtraces))
