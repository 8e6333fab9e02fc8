/* Runs more code than a small cache holds, and prints the KiB by which its address space grew.
 * With an argument, it first leaves itself only so many KiB of address space to grow by. */
#include <sys/resource.h>

#include "target.h"

void much_code(long *counter);
#ifdef __aarch64__
__asm__(".text; much_code: ldr x1, [x0]\n.rept 40000\n"
        "add x1, x1, #1; str x1, [x0]; cbz x0, 1f; 1:\n.endr\nret");
#else
__asm__(".text; much_code:\n.rept 40000\nincq (%rdi); test %edi, %edi; jo 1f; 1:\n.endr\nret");
#endif

static long status_kib(const char *format)
{
    char line[256];
    long kib = 0;
    FILE *status = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, status) && sscanf(line, format, &kib) != 1)
        continue;
    fclose(status);
    return kib;
}

int main(int argc, char **argv)
{
    work_for(LONG_ENOUGH_MS);
    long before = status_kib("VmSize: %ld"), counter = 0;
    if (argc > 1) {
        rlim_t most = (rlim_t)(before + strtol(argv[1], NULL, 10)) * 1024;
        CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){most, most}) == 0);
    }
    much_code(&counter);
    CHECK(counter == 40000);
    printf("%ld\nok\n", status_kib("VmSize: %ld") - before);
}
