/* Misses in one function, over memory of a given kind. With "moved" it first copies its own text to
 * anonymous memory, as programs do to get huge pages.
 * Usage: sweep KIND MILLISECONDS (of CPU time) */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

#include "../cpu_time.h"

enum { BYTES = 20 << 20, SWEPT_BYTES = 2 << 20, WRITABLE = PROT_READ | PROT_WRITE };

extern char _init[], etext[];

__attribute__((noinline)) static void sweep(volatile char *data)
{
    for (size_t at = 0; at < SWEPT_BYTES; at += 64)
        data[at]++; /* line: sweep */
}

static void move_text(void)
{
    char *text = _init - (uintptr_t)_init % 4096;
    size_t bytes = (uintptr_t)etext - (uintptr_t)text;
    char *copy = mmap(NULL, bytes, WRITABLE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mprotect(memcpy(copy, text, bytes), bytes, PROT_READ | PROT_EXEC) ||
        mremap(copy, bytes, bytes, MREMAP_FIXED | MREMAP_MAYMOVE, text) != text)
        exit(1);
}

static char *memory(const char *kind)
{
    if (!strcmp(kind, "heap"))
        return malloc(BYTES);
    if (!strcmp(kind, "sysv")) {
        int id = shmget(IPC_PRIVATE, BYTES, 0600);
        char *data = shmat(id, NULL, 0);
        shmctl(id, IPC_RMID, NULL);
        return data;
    }
    if (!strcmp(kind, "memfd")) {
        int fd = memfd_create("pool", 0);
        return ftruncate(fd, BYTES) ? NULL : mmap(NULL, BYTES, WRITABLE, MAP_SHARED, fd, 0);
    }
    int sharing = strcmp(kind, "shared") ? MAP_PRIVATE : MAP_SHARED;
    return mmap(NULL, BYTES, WRITABLE, sharing | MAP_ANONYMOUS, -1, 0);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    if (!strcmp(argv[1], "moved"))
        move_text();
    static char *data;
    data = memory(argv[1]);
    puts("ready");
    fflush(stdout);
    FOR_AT_LEAST_MS (strtod(argv[2], NULL))
        for (int round = 0; round < 50; round++)
            sweep(data);
    return 0;
}
