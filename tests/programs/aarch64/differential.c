/* Runs a block of machine code from random_arm_code.py.
 *
 *     differential learn CODE REFERENCE
 *     differential file|generated|altstack CODE REFERENCE LEAST_MS LEAST_SIGNALS
 *
 * `learn`, run natively, steps through it and saves every state, every access, and the memory that
 * it leaves, which ends with its registers. The others run it from a file mapping, from writable
 * memory, or from a file with handlers on a signal stack. They check the memory after each round,
 * and that each signal arrives in one of those states. Only the kernel touches that memory on our
 * behalf, so that a trace shows nothing there but the code's own accesses. */
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <ucontext.h>

#include "tests/programs/aarch64/reference.h"
#include "tests/programs/targets/target.h"

enum { HANDLER_STACK_BYTES = 0x20000, MAX_CODE_WORDS = 1 << 16, LONGEST_DELAY_NS = 100000 };
enum { DIT = 1 << 24, STEP_TRAP = 0xffff /* udf */ };
#define ADDRESS_BITS 0xffffffffffffU
#define ARITHMETIC_FLAGS 0xf0000000U

static struct reference reference;
static struct code_header header;
static struct outcome initial, result;
static uint32_t words[MAX_CODE_WORDS];
static int scratch;
static timer_t timer;
static bool learning;
static volatile uint64_t faults, interruptions;

static uint64_t mix(uint64_t hash, uint64_t word)
{
    return (hash ^ hash >> 31 ^ word) * 0x9e3779b97f4a7c15 + 1;
}

static bool in_body(uint64_t pc)
{
    return pc - header.body < header.body_end - header.body;
}

static const struct note *note_at(uint64_t pc)
{
    static const struct note none;
    const struct note *notes = (const struct note *)(words + (header.notes - CODE) / 4);
    return in_body(pc) ? &notes[(pc - header.body) / 4] : &none;
}

/* What SVE adds to the vectors is zero if the kernel leaves it out. */
static uint64_t hash_sve(const struct sve_context *sve)
{
    const uint64_t *word = (const uint64_t *)(sve + 1);
    size_t per_vector = sve->vl / sizeof *word, bytes = (32 * 8 + 17) * (size_t)sve->vl / 8;
    uint64_t hash = 0;
    if (sve->head.size < sizeof *sve + bytes)
        return 0;
    for (size_t at = 0; at < 32 * per_vector; at += per_vector)
        for (size_t part = at + 2; part < at + per_vector; part++)
            hash += word[part] ? mix(part, word[part]) : 0;
    const uint16_t *predicates = (const uint16_t *)word;
    for (size_t at = 16 * (size_t)sve->vl; at < bytes / 2; at++)
        hash += predicates[at] ? mix(at, predicates[at]) : 0;
    return hash;
}

static uint64_t hash_vectors(const mcontext_t *context)
{
    uint64_t hash = 0;
    for (const struct _aarch64_ctx *record = (const void *)context->__reserved; record->magic;
         record = (const void *)((const char *)record + record->size)) {
        for (size_t at = 1; record->magic == FPSIMD_MAGIC && at < record->size / 8; at++)
            hash = mix(hash, ((const uint64_t *)record)[at]);
        if (record->magic == SVE_MAGIC)
            hash += hash_sve((const struct sve_context *)record);
    }
    return hash;
}

static uint64_t state_at(const mcontext_t *context, uint64_t pc)
{
    uint32_t ignored = note_at(pc)->ignored;
    uint64_t flags = context->pstate & (DIT | (ignored >> IGNORED_FLAGS ? 0 : ARITHMETIC_FLAGS));
    uint64_t hash = mix(mix(mix(hash_vectors(context), flags), pc), context->sp);
    for (int reg = 0; reg < 31; reg++)
        hash = mix(hash, ignored >> reg & 1 ? 0 : context->regs[reg]);
    return hash | 1;
}

static uint64_t *slot_of(uint64_t state)
{
    size_t at = (state >> 32) % MAX_STATES;
    while (reference.states[at] && reference.states[at] != state)
        at = (at + 1) % MAX_STATES;
    return &reference.states[at];
}

static uint64_t address_of(const struct note *note, const mcontext_t *context)
{
    if (note->form == ABSOLUTE)
        return (uint64_t)note->offset;
    uint64_t base = note->base == 31 ? context->sp : context->regs[note->base], zeroed;
    __asm__("mrs %0, dczid_el0" : "=r"(zeroed));
    if (note->form == ZEROED_BLOCK)
        return base & -(UINT64_C(4) << (zeroed & 15));
    uint64_t index = note->index == NO_REGISTER ? 0 : context->regs[note->index];
    if (note->extend != UNEXTENDED)
        index = note->extend == SIGNED_WORD ? (uint64_t)(int32_t)index : (uint32_t)index;
    long eighth = note->eighths ? (prctl(PR_SVE_GET_VL) & PR_SVE_VL_LEN_MASK) / 8 : 0;
    return base + (index << note->shift) + (uint64_t)(note->offset + note->eighths * eighth);
}

static bool is_exclusive(uint32_t word, bool loads)
{
    bool swaps_pair = word >> 31 == 0 && word >> 21 & 1;
    return (word & 0x3fc00000) == (loads ? 0x08400000 : 0x08000000) && !swaps_pair;
}

static void add_step(const mcontext_t *context, uint64_t pc, bool is_grouped)
{
    uint64_t address = note_at(pc)->form ? address_of(note_at(pc), context) & ADDRESS_BITS : 0;
    CHECK(reference.step_count < MAX_STEPS);
    reference.steps[reference.step_count++] = (struct step){pc, address, is_grouped};
}

static void put_word(uint64_t pc, uint32_t word)
{
    *(uint32_t *)pc = word;
    __builtin___clear_cache((char *)pc, (char *)pc + sizeof word);
}

/* All of the body traps, but for the instruction that is to run next. */
static void step(const mcontext_t *context)
{
    static uint64_t shown, shown_end;
    for (; shown < shown_end; shown += 4)
        put_word(shown, STEP_TRAP);
    shown = context->pc;
    shown_end = shown + UINT64_C(4) * note_at(shown)->group;
    for (uint64_t pc = shown; pc < shown_end; pc += 4) {
        put_word(pc, words[(pc - CODE) / 4]);
        *slot_of(state_at(context, pc)) = state_at(context, pc);
    }
    bool is_grouped = shown_end - shown > 4;
    if (!is_grouped)
        add_step(context, shown, false);
    /* A group's load comes before its store, wherever that lies. */
    for (int loads = 1; is_grouped && loads >= 0; loads--)
        for (uint64_t pc = shown; pc < shown_end; pc += 4)
            if (note_at(pc)->form && is_exclusive(words[(pc - CODE) / 4], loads))
                add_step(context, pc, true);
}

static bool is_bad_target(uint64_t pc)
{
    return pc == 8 || pc == CODE + 2;
}

static void on_fault(int signal, siginfo_t *info, void *frame)
{
    mcontext_t *context = &((ucontext_t *)frame)->uc_mcontext;
    if (learning && in_body(context->pc) && *(const uint32_t *)context->pc == STEP_TRAP) {
        step(context);
        return;
    }
    CHECK(in_body(context->pc) || is_bad_target(context->pc));
    faults = mix(mix(mix(faults, (uint64_t)signal), (uintptr_t)info->si_addr),
                 state_at(context, context->pc));
    context->pc = in_body(context->pc) ? context->pc + 4 : context->regs[30];
    context->regs[15] += context->regs[17];
    context->regs[17] = ~context->regs[18];
    context->regs[18] ^= 0x1111;
    context->pstate ^= 1U << 29;
}

/* Delays of all lengths let signals land anywhere, and the program get on however slow it is. */
static void arm_timer(void)
{
    static uint64_t random;
    random = mix(random, 1);
    struct itimerspec plan = {.it_value.tv_nsec = 1 + (long)(random >> 33) % LONGEST_DELAY_NS};
    CHECK(timer_settime(timer, 0, &plan, NULL) == 0);
}

static void on_timer(int signal, siginfo_t *info, void *frame)
{
    (void)signal, (void)info;
    const mcontext_t *context = &((ucontext_t *)frame)->uc_mcontext;
    uint64_t pc = context->pc;
    bool on_its_stack = ARENA - context->sp <= PUSHED_BYTES;
    bool in_its_code = pc - header.entry < header.end - header.entry || is_bad_target(pc);
    bool known = in_body(pc) ? *slot_of(state_at(context, pc)) : !on_its_stack || in_its_code;
    for (int reg = 0; !known && reg < 31; reg++)
        fprintf(stderr, "x%d = %#llx\n", reg, context->regs[reg]);
    if (!known)
        fprintf(stderr, "sp = %#llx, pc = %#lx, pstate = %#llx\n", context->sp, pc,
                context->pstate);
    CHECK(known);
    interruptions += in_body(pc);
    arm_timer();
}

static void map_at(uint64_t address, size_t bytes, int protection, int fd)
{
    int flags = MAP_PRIVATE | MAP_FIXED_NOREPLACE | (fd < 0 ? MAP_ANONYMOUS : 0);
    CHECK(mmap((void *)address, bytes, protection, flags, fd, 0) == (void *)address);
}

static void load_code(const char *path, bool generated)
{
    int fd = open(path, O_RDONLY);
    ssize_t bytes = read(fd, words, sizeof words);
    CHECK(bytes > 0 && (size_t)bytes < sizeof words);
    memcpy(&header, words, sizeof header);
    map_at(CODE, (size_t)bytes, PROT_READ | PROT_EXEC | (generated ? PROT_WRITE : 0),
           generated ? -1 : fd);
    if (generated) {
        CHECK(pread(fd, (void *)CODE, (size_t)bytes, 0) == bytes);
        __builtin___clear_cache((char *)CODE, (char *)CODE + bytes);
    }
    map_at(ARENA - HANDLER_STACK_BYTES, HANDLER_STACK_BYTES + ARENA_BYTES, PROT_READ | PROT_WRITE,
           -1);
    map_at(ARENA + ARENA_BYTES, ARENA_BYTES, PROT_NONE, -1);
}

static void copy_through_kernel(void *to, const void *from, ssize_t bytes)
{
    CHECK(pwrite(scratch, from, bytes, 0) == bytes && pread(scratch, to, bytes, 0) == bytes);
}

static void run_once(void)
{
    copy_through_kernel((void *)ARENA, initial.arena, sizeof initial.arena);
    faults = 0;
    ((void (*)(void))header.entry)();
    copy_through_kernel(result.arena, (void *)ARENA, sizeof result.arena);
    result.faults = faults;
}

static void compare(void)
{
    const unsigned char *got = (const void *)&result, *wanted = (const void *)&reference.outcome;
    if (!memcmp(got, wanted, sizeof result))
        return;
    for (size_t at = 0, shown = 0; at < sizeof result && shown < 16; at++)
        if (got[at] != wanted[at] && ++shown)
            fprintf(stderr, "byte %zu is %#x, natively %#x\n", at, got[at], wanted[at]);
    CHECK(!"the same memory and registers as natively");
}

static void prepare(bool on_signal_stack)
{
    static char stack[HANDLER_STACK_BYTES];
    uint64_t word = 1;
    for (size_t at = 0; at < sizeof initial; at += sizeof word) {
        word = mix(word, at);
        memcpy((char *)&initial + at, &word, sizeof word);
    }
    scratch = memfd_create("scratch", 0);
    CHECK(!on_signal_stack ||
          sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL) == 0);
    const int raised[] = {SIGSEGV, SIGILL, SIGBUS, SIGTRAP};
    for (size_t at = 0; at < COUNT(raised); at++)
        handle(raised[at], on_fault, SA_ONSTACK);
    handle(SIGALRM, on_timer, SA_ONSTACK | SA_RESTART);
    CHECK(timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0);
}

static bool begins_sequence(uint32_t word)
{
    for (uint64_t pc = header.body; is_exclusive(word, true) && pc < header.body_end; pc += 4)
        if (words[(pc - CODE) / 4] == word && !note_at(pc)->form)
            return false; /* it faults, and has no store */
    return is_exclusive(word, true);
}

/* An emulator lets an exclusive store succeed whatever came before it. So this reads the translated
 * code, and counts the exclusive loads whose next access is not that store, and those whose is. */
static void count_exclusives(long counts[2])
{
    FILE *maps = fopen("/proc/self/maps", "r");
    char line[512];
    while (fgets(line, sizeof line, maps)) {
        char *rest;
        const uint32_t *at = (const uint32_t *)strtoul(line, &rest, 16);
        const uint32_t *end = (const uint32_t *)strtoul(rest + 1, &rest, 16);
        for (; !strncmp(rest, " rwx", 4) && at < end; at++) {
            if (!begins_sequence(*at))
                continue;
            const uint32_t *next = at + 1;
            while (next < end && (*next & 0x0a000000) != 0x08000000)
                next++;
            counts[next < end && is_exclusive(*next, false)]++;
        }
    }
    fclose(maps);
}

static int learn(const char *path)
{
    for (uint64_t pc = header.body; pc < header.body_end; pc += 4)
        put_word(pc, STEP_TRAP);
    run_once();
    reference.outcome = result;
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    return write(fd, &reference, sizeof reference) != sizeof reference;
}

int main(int argc, char **argv)
{
    CHECK(argc >= 4);
    learning = !strcmp(argv[1], "learn");
    load_code(argv[2], learning || !strcmp(argv[1], "generated"));
    prepare(!strcmp(argv[1], "altstack"));
    if (learning)
        return learn(argv[3]);
    CHECK(argc == 6);
    CHECK(read(open(argv[3], O_RDONLY), &reference, sizeof reference) == sizeof reference);
    double least_ms = strtod(argv[4], NULL);
    uint64_t least_signals = strtoul(argv[5], NULL, 10);
    if (least_signals)
        arm_timer();
    long rounds = 0;
    for (; rounds < 2 || interruptions < least_signals || cpu_ms() < least_ms; rounds++) {
        run_once();
        compare();
    }
    signal(SIGALRM, SIG_IGN);
    long exclusives[2] = {0};
    if (getenv("COUNT_EXCLUSIVES"))
        count_exclusives(exclusives);
    printf("%ld %ld %ld\nok\n", rounds, exclusives[0], exclusives[1]);
}
