/* Code that is rewritten in place, in each of the ways that compilers at run time do it. */
#include <sys/mman.h>

#include "target.h"

enum {
    RW = PROT_READ | PROT_WRITE,
    RX = PROT_READ | PROT_EXEC,
    ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS
};

static unsigned char *map(void *at, int protection, int flags, int fd)
{
    unsigned char *page = mmap(at, PAGE, protection, flags, fd, 0);
    CHECK(page != MAP_FAILED);
    return page;
}

#ifdef __aarch64__
enum { FUNCTION_BYTES = 12 };

/* movz w0, low; movk w0, high; ret */
static void emit(unsigned char *code, int value)
{
    const uint32_t words[] = {0x52800000 | (value & 0xffff) << 5, 0x72a00000 | value >> 16 << 5,
                              0xd65f03c0};
    memcpy(code, words, sizeof words);
    __builtin___clear_cache((char *)code, (char *)code + sizeof words);
}
#else
enum { FUNCTION_BYTES = 6 };

/* mov $value, %eax; ret */
static void emit(unsigned char *code, int value)
{
    code[0] = 0xb8;
    memcpy(code + 1, &value, sizeof value);
    code[5] = 0xc3;
}
#endif

static void expect(const unsigned char *code, int value)
{
    work();
    for (int i = 0; i < 200; i++)
        CHECK(((int (*)(void))code)() == value);
}

#define FOR_EACH_VERSION() \
    for (int version = 1, until = (int)cpu_ms() + LONG_ENOUGH_MS; cpu_ms() < until; version++)

static void writable_code(void)
{
    unsigned char *code = map(NULL, RW | PROT_EXEC, ANONYMOUS, -1);
    FOR_EACH_VERSION () {
        emit(code, version);
        expect(code, version);
    }
}

static void flips_protection(void)
{
    unsigned char *code = map(NULL, RW, ANONYMOUS, -1);
    FOR_EACH_VERSION () {
        emit(code, version);
        CHECK(mprotect(code, PAGE, RX) == 0);
        expect(code, version);
        CHECK(mprotect(code, PAGE, RW) == 0);
    }
}

static int page_file(void)
{
    int fd = memfd_create("code", 0);
    CHECK(ftruncate(fd, PAGE) == 0);
    return fd;
}

static void two_views(void)
{
    int fd = page_file();
    unsigned char *writable = map(NULL, RW, MAP_SHARED, fd), *code = map(NULL, RX, MAP_SHARED, fd);
    FOR_EACH_VERSION () {
        emit(writable, version);
        __builtin___clear_cache((char *)code, (char *)code + FUNCTION_BYTES);
        expect(code, version);
    }
}

static void maps_over(void)
{
    unsigned char bytes[FUNCTION_BYTES], *code = map(NULL, RX, ANONYMOUS, -1);
    FOR_EACH_VERSION () {
        int fd = page_file();
        emit(bytes, version);
        CHECK(write(fd, bytes, sizeof bytes) == sizeof bytes);
        expect(map(code, RX, MAP_PRIVATE | MAP_FIXED, fd), version);
        close(fd);
    }
}

#ifdef __aarch64__
/* The store changes the first instruction after the barriers that must follow it. */
extern unsigned char patcher[], patcher_end[], own_function[];
__asm__(".text; .globl patcher; patcher: adr x1, 1f; mov w2, #0x52800000; bfi w2, w0, #5, #16; str "
        "w2, [x1]\n"
        "dc cvau, x1; dsb ish; ic ivau, x1; dsb ish; isb; 1: nop; ret; .globl patcher_end\n"
        "patcher_end: .balign 16; .globl own_function; own_function: nop; nop; ret");

static void patches_ahead(void)
{
    unsigned char *code = map(NULL, RW | PROT_EXEC, ANONYMOUS, -1);
    memcpy(code, patcher, (uintptr_t)patcher_end - (uintptr_t)patcher);
    __builtin___clear_cache((char *)code, (char *)code + PAGE);
    FOR_EACH_VERSION () {
        work();
        CHECK(((int (*)(int))code)(version) == version % 65536);
    }
}
#else
/* The store changes the very next instruction. */
static void patches_ahead(void)
{
    unsigned char *code = map(NULL, RW | PROT_EXEC, ANONYMOUS, -1);
    const unsigned char store_edi[] = {0x89, 0x3d, 1, 0, 0, 0};
    memcpy(code, store_edi, sizeof store_edi);
    emit(code + sizeof store_edi, 0);
    FOR_EACH_VERSION () {
        work();
        CHECK(((int (*)(int))code)(version) == version);
    }
}

extern unsigned char own_function[];
__asm__(".text; .balign 16; own_function: mov $0, %eax; ret");
#endif

/* As hot-patching and tracing libraries do. */
static void patches_own_text(void)
{
    void *page = (void *)((uintptr_t)own_function & -(uintptr_t)PAGE);
    FOR_EACH_VERSION () {
        CHECK(mprotect(page, PAGE, RW | PROT_EXEC) == 0);
        emit(own_function, version);
        CHECK(mprotect(page, PAGE, RX) == 0);
        for (int i = 0; i < 1000; i++)
            expect(own_function, version);
    }
}

/* With protection keys, such a page cannot be read. */
static void execute_only(void)
{
    unsigned char *code = map(NULL, RW, ANONYMOUS, -1);
    emit(code, 7);
    CHECK(mprotect(code, PAGE, PROT_EXEC) == 0);
    FOR_CPU_MS (LONG_ENOUGH_MS)
        expect(code, 7);
}

/* Nothing may be read past the last instruction. */
static void ends_at_a_hole(void)
{
    unsigned char *code = mmap(NULL, 2 * PAGE, RW | PROT_EXEC, ANONYMOUS, -1, 0);
    CHECK(code != MAP_FAILED && mprotect(code + PAGE, PAGE, PROT_NONE) == 0);
    emit(code + PAGE - FUNCTION_BYTES, 8);
    FOR_CPU_MS (LONG_ENOUGH_MS)
        expect(code + PAGE - FUNCTION_BYTES, 8);
}

MAIN_WITH(SCENARIO(writable_code), SCENARIO(flips_protection), SCENARIO(two_views),
          SCENARIO(maps_over), SCENARIO(patches_ahead), SCENARIO(patches_own_text),
          SCENARIO(execute_only), SCENARIO(ends_at_a_hole))
