/* Turns an svc into a branch to a thunk, which makes the call. These two are among the few
 * instructions that the architecture lets us exchange under a running thread. */
#include <string.h>

#include "preload/aarch64/code_file.h"
#include "preload/aarch64/entries.h"
#include "preload/aarch64/hook_sites.h"
#include "preload/code_pages.h"
#include "preload/machine.h"
#include "preload/process.h"
#include "sampler/burst/switch.h"
#include "sampler/debug.h"

enum { MAX_HOOKS = 256, THUNK_BYTES = 128, BRANCH_REACH = (128 << 20) - LARGEST_PAGE_BYTES };

const uint8_t machine_call_bytes = sizeof(uint32_t);

struct hook {
    const uint32_t *site;
    const uint8_t *thunk;
    bool is_guarded; /* its page, by BTI */
};

/* They are kept for good, because a thread may be in a thunk at any later time. Their code may be
 * unmapped, so an entry counts only while the code holds its branch. */
static struct hook hooks[MAX_HOOKS];
static _Atomic unsigned hook_count;
static uint8_t *free_thunk;

static uint32_t branch(const void *from, const void *to)
{
    return 0x14000000 | (((uintptr_t)to - (uintptr_t)from) >> 2 & 0x3ffffff);
}

static uint64_t thunk_label(const uint8_t *thunk, const uint8_t *label)
{
    return (uintptr_t)thunk + label_distance(thunk_template, label);
}

static bool is_in_place(const struct hook *hook)
{
    return is_readable((uintptr_t)hook->site & -(uintptr_t)sizeof(uint64_t)) &&
           *hook->site == branch(hook->site, hook->thunk);
}

static struct hook *find_hook(uint64_t site)
{
    for (struct hook *hook = hooks, *end = hooks + hook_count; hook < end; hook++)
        if ((uintptr_t)hook->site == site)
            return hook;
    return NULL;
}

const uint8_t *host_unhooked_bytes(const uint8_t *code)
{
    static const uint32_t original = SVC;
    uint32_t word = *(const uint32_t *)code;
    const struct hook *hook = word >> 26 == branch(0, 0) >> 26 ? find_hook((uintptr_t)code) : NULL;
    return hook && word == branch(code, hook->thunk) ? (const uint8_t *)&original : code;
}

uint64_t host_native_pc(uint64_t pc)
{
    return pc;
}

uint64_t patches_shown_pc(uint64_t pc)
{
    for (const struct hook *hook = hooks, *end = hooks + hook_count; hook < end; hook++) {
        uint64_t offset = pc - thunk_label(hook->thunk, thunk_call);
        if (offset <= machine_call_bytes)
            return (uintptr_t)hook->site + offset;
    }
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
    const struct hook *hook = find_hook(site);
    return hook ? thunk_label(hook->thunk, thunk_clone) : site;
}

static void write_thunk(uint8_t *thunk, const uint32_t *site)
{
    const void *addresses[] = {site, hook_from_thunk, hook_child_entry};
    uint32_t *leave = (uint32_t *)thunk_label(thunk, thunk_leave);
    memcpy(thunk, thunk_template, label_distance(thunk_template, thunk_addresses));
    memcpy((void *)thunk_label(thunk, thunk_addresses), addresses, sizeof addresses);
    *leave = branch(leave, site + 1);
    sync_instructions(thunk, THUNK_BYTES);
}

/* A thunk depends on the address alone, so it serves whatever code lies there later. */
static struct hook *hook_for(const uint32_t *site)
{
    struct hook *earlier = find_hook((uintptr_t)site);
    if (earlier || hook_count == MAX_HOOKS)
        return earlier;
    if ((uintptr_t)free_thunk % page_bytes() == 0 ||
        !is_within_reach(free_thunk, site, BRANCH_REACH))
        free_thunk = code_map_page_near(site, BRANCH_REACH);
    if (!free_thunk)
        return NULL;
    write_thunk(free_thunk, site);
    hooks[hook_count] = (struct hook){site, free_thunk, false};
    free_thunk += THUNK_BYTES;
    return &hooks[hook_count++];
}

/* A processor without BTI refuses the flag. */
static bool protect(const struct hook *hook, int added)
{
    enum { GUARDED = 0x10 };
    return (hook->is_guarded && code_protect(hook->site, sizeof *hook->site, added | GUARDED)) ||
           code_protect(hook->site, sizeof *hook->site, added);
}

static bool replace_instruction(const struct hook *hook, uint32_t word)
{
    const uint32_t *code = hook->site;
    bool is_protected = !code_is_writable(code, sizeof word);
    if (is_protected && !protect(hook, PROT_WRITE))
        return false;
    __atomic_store_n((uint32_t *)code, word, __ATOMIC_RELAXED);
    sync_instructions(code, sizeof word);
    if (is_protected)
        protect(hook, 0);
    return true;
}

enum refusal patches_add(const uint8_t *start, const uint8_t *end)
{
    const uint32_t *first = (const uint32_t *)start;
    for (const struct hook *hook = hooks; hook < hooks + hook_count; hook++)
        if (hook->site >= first && hook->site < (const uint32_t *)end && is_in_place(hook))
            return REFUSAL_NONE;
    end = code_readable_end(start, end);
    const uint32_t *last = (const uint32_t *)code_file_text_end(start, end);
    for (struct hook_site site = {.call = first}; hook_site_next(&site, first, last);) {
        struct hook *hook = hook_for(site.call);
        agent_debug(AGENT_HOOK_SITE, (uintptr_t)site.call, (uint64_t)site.number, hook != NULL);
        if (hook)
            hook->is_guarded = code_file_is_guarded(start, end);
        if (!hook || !replace_instruction(hook, branch(site.call, hook->thunk)))
            return REFUSAL_NO_MEMORY;
    }
    return REFUSAL_NONE;
}

void patches_remove(void)
{
    for (const struct hook *hook = hooks; hook < hooks + hook_count; hook++)
        if (is_in_place(hook))
            replace_instruction(hook, SVC);
}

/* A burst also brings calls from sites that have no hook, and a thunk is the only way back. */
static const struct hook *way_back_to(uint64_t site)
{
    const struct hook *hook = find_hook(site);
    if (!hook) {
        process_lock();
        hook = hook_for((const uint32_t *)site);
        process_unlock();
    }
    return hook;
}

uint64_t hook_dispatch(struct hook_frame *frame, long fifth, long sixth)
{
    const long *first = frame->arguments;
    struct system_call call = {.number = frame->number,
                               .arguments = {first[0], first[1], first[2], first[3], fifth, sixth},
                               .stack_pointer = (uintptr_t)frame + HOST_FRAME_BYTES};
    if (call.number == HOOK_SIGNAL_RETURNS) {
        call.stack_pointer += FRAME_CONTEXT;
        return intercept_hooked_call(&call, (uintptr_t)signal_return_resumed);
    }
    const struct hook *hook = way_back_to(frame->site);
    uint64_t after = frame->site + machine_call_bytes;
    uint64_t next =
        intercept_hooked_call(&call, call.number == HOOK_TASK_STARTS ? after : frame->site);
    if (next == after)
        frame->arguments[0] = call.result;
    frame->number = (long)next;
    if (!hook)
        return (uintptr_t)far_exit;
    return next == after         ? thunk_label(hook->thunk, thunk_made)
           : next == frame->site ? thunk_label(hook->thunk, thunk_pass)
                                 : next;
}
