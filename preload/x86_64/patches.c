/* Turns one instruction before a system call into a jump, by way of a thunk, to hook_entry. Running
 * threads see either form, and none can be stopped in the middle of it. The call itself is still
 * made in place, where debuggers and cancellation expect it. */
#include <string.h>

#include "preload/code_pages.h"
#include "preload/machine.h"
#include "preload/x86_64/entries.h"
#include "preload/x86_64/hook_sites.h"
#include "sampler/burst/x86_64/emit.h"
#include "sampler/burst/x86_64/processor.h"
#include "sampler/debug.h"

enum { MAX_HOOKS = 256, THUNK_BYTES = 128, JUMP_REACH = 1 << 30, JUMP = 0xe9, SHORT_JUMP = 0xeb };

const uint8_t machine_call_bytes = 2;
static const uint8_t SPIN[] = {SHORT_JUMP, 0xfe}; /* a jump to itself */

struct hook {
    struct hook_site site;
    const uint8_t *clone_path, *copy; /* in its thunk; the latter is of the code up to the call */
    uint8_t original[16];             /* enough for a decoder to read */
    uint8_t jump[JUMP_BYTES];
};

/* They are kept for good, because a thread may be in a thunk at any later time. Their code may be
 * unmapped, so an entry counts only while the code holds its bytes. */
static struct hook hooks[MAX_HOOKS];
static _Atomic unsigned hook_count;
static uint8_t *free_thunk;

static size_t jump_bytes(const struct hook *hook)
{
    return hook->site.island ? SHORT_JUMP_BYTES : JUMP_BYTES;
}

static bool are_equal(const uint8_t *a, const uint8_t *b, size_t count)
{
    while (count && *a++ == *b++)
        count--;
    return !count;
}

static bool holds(const struct hook *hook, const uint8_t *bytes)
{
    const uint8_t *code = hook->site.patch;
    return is_readable((uintptr_t)code) && are_equal(code, bytes, jump_bytes(hook));
}

const uint8_t *host_unhooked_bytes(const uint8_t *code)
{
    if (*code == JUMP || *code == SHORT_JUMP)
        for (const struct hook *hook = hooks; hook < hooks + hook_count; hook++)
            if (hook->site.patch == code &&
                (are_equal(code, hook->jump, jump_bytes(hook)) || are_equal(code, SPIN, 2)))
                return hook->original;
    return code;
}

uint64_t host_native_pc(uint64_t pc)
{
    for (const struct hook *hook = hooks; hook < hooks + hook_count; hook++) {
        uint64_t offset = pc - (uintptr_t)hook->site.patch;
        if (offset && offset <= (uint64_t)(hook->site.call - hook->site.patch) &&
            holds(hook, hook->jump))
            return (uintptr_t)hook->copy + offset;
    }
    return pc;
}

uint64_t patches_shown_pc(uint64_t pc)
{
    return pc;
}

uint64_t host_call_entry(void)
{
    return (uintptr_t)hook_entry;
}

uint64_t host_child_entry(void)
{
    return (uintptr_t)hook_child_entry;
}

uint64_t patches_clone_path(uint64_t site)
{
    for (const struct hook *hook = hooks; hook < hooks + hook_count; hook++)
        if ((uintptr_t)hook->site.call == site)
            return (uintptr_t)hook->clone_path;
    return site;
}

static void emit_far_jump(struct emitter *out, const uint8_t *return_address, const uint8_t *target)
{
    emit_constant(out, RCX, (uintptr_t)return_address);
    emit_constant(out, R11, (uintptr_t)target);
    EMIT(out, 0x41, 0xff, 0xe3); /* jmp r11 */
}

/* Returns where a hook enters it. */
static const uint8_t *write_thunk(uint8_t *thunk, const struct hook_site *site)
{
    struct emitter out = {thunk};
    const uint8_t *after_call = site->call + machine_call_bytes;
    EMIT(&out, 0x0f, 0x05, 0x48, 0x89, 0xc1, 0xe3, 0); /* syscall; mov rcx, rax; jrcxz */
    uint8_t *branch_end = out.at;
    emit_far_jump(&out, after_call, after_call);
    branch_end[-1] = (uint8_t)(out.at - branch_end);
    emit_far_jump(&out, after_call, hook_child_entry);
    const uint8_t *entry = out.at;
    emit_bytes(&out, site->patch, (size_t)(site->call - site->patch));
    emit_far_jump(&out, site->call, hook_entry);
    return entry;
}

/* One store within a cache line is seen whole. Across two, threads wait in a jump to itself. Taking
 * the right to write away interrupts every processor that runs this process. */
static void store_instruction(uint8_t *code, const uint8_t *bytes, size_t count, bool is_protected)
{
    size_t in_line = (uintptr_t)code % CACHE_LINE;
    if (in_line + count <= CACHE_LINE) {
        size_t before = in_line + 8 > CACHE_LINE ? in_line + 8 - CACHE_LINE : 0;
        volatile uint64_t *word = (volatile uint64_t *)(code - before);
        uint64_t value = *word;
        memcpy((uint8_t *)&value + before, bytes, count);
        *word = value;
        return;
    }
    __atomic_exchange_n((uint16_t *)code, (uint16_t)(SPIN[0] | SPIN[1] << 8), __ATOMIC_SEQ_CST);
    if (is_protected && code_protect(code, JUMP_BYTES, 0))
        code_protect(code, JUMP_BYTES, PROT_WRITE);
    memcpy(code + 2, bytes + 2, count - 2);
    if (is_protected && code_protect(code, JUMP_BYTES, 0))
        code_protect(code, JUMP_BYTES, PROT_WRITE);
    __atomic_exchange_n((uint16_t *)code, (uint16_t)(bytes[0] | bytes[1] << 8), __ATOMIC_SEQ_CST);
}

static bool replace_instruction(const uint8_t *code, const uint8_t *bytes, size_t count)
{
    bool is_protected = !code_is_writable(code, count);
    if (is_protected && !code_protect(code, JUMP_BYTES, PROT_WRITE))
        return false;
    store_instruction((uint8_t *)code, bytes, count, is_protected);
    if (is_protected)
        code_protect(code, JUMP_BYTES, 0);
    return true;
}

static void write_jump(uint8_t jump[JUMP_BYTES], const uint8_t *from, const uint8_t *to)
{
    jump[0] = JUMP;
    emit_32(&(struct emitter){jump + 1}, (uint32_t)((uintptr_t)to - (uintptr_t)from - JUMP_BYTES));
}

static struct hook *add_hook(const struct hook_site *site)
{
    if (hook_count == MAX_HOOKS)
        return NULL;
    if ((uintptr_t)free_thunk % PAGE_BYTES == 0 ||
        !is_within_reach(free_thunk, site->patch, JUMP_REACH))
        free_thunk = code_map_page_near(site->patch, JUMP_REACH);
    if (!free_thunk)
        return NULL;
    struct hook *hook = &hooks[hook_count];
    *hook = (struct hook){
        .site = *site, .clone_path = free_thunk, .copy = write_thunk(free_thunk, site)};
    size_t moved = (size_t)(site->call - site->patch);
    memcpy(hook->original, site->patch,
           moved < sizeof hook->original ? moved : sizeof hook->original);
    write_jump(hook->jump, site->island ?: site->patch, hook->copy);
    free_thunk += THUNK_BYTES;
    if (site->island) {
        if (!replace_instruction(site->island, hook->jump, JUMP_BYTES))
            return NULL;
        hook->jump[0] = SHORT_JUMP;
        hook->jump[1] = (uint8_t)(site->island - site->patch - SHORT_JUMP_BYTES);
    }
    hook_count++;
    return hook;
}

/* An island stays when its hook is removed, and is no longer padding then. */
static struct hook *earlier_hook(const struct hook_site *site)
{
    for (struct hook *hook = hooks; hook < hooks + hook_count; hook++) {
        const uint8_t *island = hook->site.island;
        if (hook->site.call == site->call && holds(hook, hook->original) &&
            (!island || (is_readable((uintptr_t)island) && *island == JUMP)))
            return hook;
    }
    return NULL;
}

static enum refusal hook_sites(const uint8_t *start, const uint8_t *end)
{
    struct hook_site site = {.call = start};
    while (hook_site_next(&site, start, end)) {
        struct hook *hook = earlier_hook(&site);
        agent_debug(AGENT_HOOK_SITE, (uintptr_t)site.call, (uint64_t)site.number,
                    hook || site.patch);
        if (!hook && !site.patch) {
            if (site.number != ANY_CALL)
                return REFUSAL_NO_HOOKS;
        } else if ((!hook && !(hook = add_hook(&site))) ||
                   !replace_instruction(hook->site.patch, hook->jump, jump_bytes(hook))) {
            return REFUSAL_NO_MEMORY;
        }
    }
    return REFUSAL_NONE;
}

enum refusal patches_add(const uint8_t *start, const uint8_t *end)
{
    for (const struct hook *hook = hooks; hook < hooks + hook_count; hook++)
        if (hook->site.patch >= start && hook->site.patch < end && holds(hook, hook->jump))
            return REFUSAL_NONE;
    /* The search uses vector registers, which a system call leaves alone. */
    _Alignas(64) uint8_t vectors[VECTOR_STATE_BYTES] = {0};
    __asm__ volatile("xsave64 %0" : "+m"(vectors) : "a"(processor.vector_mask), "d"(0));
    enum refusal refusal = hook_sites(start, code_readable_end(start, end));
    __asm__ volatile("xrstor64 %0" : : "m"(vectors), "a"(processor.vector_mask), "d"(0) : "memory");
    return refusal;
}

void patches_remove(void)
{
    for (const struct hook *hook = hooks; hook < hooks + hook_count; hook++)
        if (holds(hook, hook->jump))
            replace_instruction(hook->site.patch, hook->original, jump_bytes(hook));
}
