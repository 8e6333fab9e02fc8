#include "preload/signal_stack.h"

#include "preload/machine.h"
#include "preload/process.h"

/* The kernel writes a frame for every signal that is due before any handler runs, so there is room
 * for one of each. Only the pages that are used cost memory. */
enum { FRAME_BYTES = sizeof(ucontext_t) < 4096 ? 4096 : 8192, MAPPED_BYTES = 64 * FRAME_BYTES };
/* Our stacks are known by an offset and a size that no program would choose. */
enum { HEADER_BYTES = 208, USABLE_BYTES = MAPPED_BYTES - HEADER_BYTES };
/* Returning from a signal installs the stack that its frame names, unless the flags are invalid. */
enum { LEAVE_AS_IS = 0x100 };
#define DISARMS ((int)(1U << 31)) /* SS_AUTODISARM */

struct signal_stack {
    stack_t program; /* what the kernel would hold without us */
    _Atomic bool installed;
};

static stack_t description_of(struct signal_stack *own)
{
    return (stack_t){.ss_sp = (char *)own + HEADER_BYTES, .ss_size = USABLE_BYTES};
}

static struct signal_stack *own_stack(const stack_t *stack)
{
    bool is_own =
        stack->ss_size == USABLE_BYTES && (uintptr_t)stack->ss_sp % PAGE_BYTES == HEADER_BYTES;
    return is_own ? (struct signal_stack *)((char *)stack->ss_sp - HEADER_BYTES) : NULL;
}

static stack_t kernel_stack(void)
{
    stack_t stack = {0};
    SYS(sigaltstack, NULL, &stack);
    stack.ss_flags &= ~SS_ONSTACK;
    return stack;
}

static bool holds(const stack_t *stack, uint64_t stack_pointer)
{
    return stack_pointer - (uintptr_t)stack->ss_sp - 1 < stack->ss_size;
}

static bool runs_on(const stack_t *stack, uint64_t stack_pointer)
{
    return !(stack->ss_flags & DISARMS) && holds(stack, stack_pointer);
}

bool signal_stack_is_busy(uint64_t stack_pointer)
{
    stack_t stack = kernel_stack();
    return holds(&stack, stack_pointer);
}

/* The child of a fork comes with the stack of the thread that made it. */
static void take_inherited(struct thread *thread, struct signal_stack *inherited)
{
    for (unsigned index = 0; index < threads_used(); index++)
        if (thread_at(index)->signal_stack == inherited)
            thread_at(index)->signal_stack = thread->signal_stack;
    thread->signal_stack = inherited;
}

bool signal_stack_install(struct thread *thread)
{
    stack_t program = kernel_stack();
    if (own_stack(&program)) {
        take_inherited(thread, own_stack(&program));
        return true;
    }
    if (!thread->signal_stack)
        thread->signal_stack = map_private(MAPPED_BYTES, PROT_READ | PROT_WRITE);
    struct signal_stack *own = thread->signal_stack;
    if (!own)
        return false;
    SYS(madvise, own, MAPPED_BYTES, MADV_NOHUGEPAGE);
    stack_t description = description_of(own);
    own->program = program;
    own->installed = !SYS(sigaltstack, &description, NULL);
    return own->installed;
}

void signal_stack_give_back(void)
{
    stack_t stack = kernel_stack();
    struct signal_stack *own = own_stack(&stack);
    if (own && !SYS(sigaltstack, &own->program, NULL))
        own->installed = false;
}

void signal_stack_unmap(struct thread *thread)
{
    if (thread->signal_stack && !signal_stack_is_installed(thread)) {
        unmap_private(thread->signal_stack, MAPPED_BYTES);
        thread->signal_stack = NULL;
    }
}

bool signal_stack_is_installed(const struct thread *thread)
{
    return thread->signal_stack && thread->signal_stack->installed && thread_is_alive(thread);
}

/* The kernel judges the arguments, with the program's stack in place for a moment. */
bool signal_stack_change(struct system_call *call)
{
    const stack_t *wanted = (const stack_t *)call->arguments[0];
    stack_t *old = (stack_t *)call->arguments[1], description = kernel_stack();
    struct signal_stack *own = own_stack(&description);
    if (!own || holds(&description, call->stack_pointer) || (wanted && process_is_borrowed()))
        return false;
    stack_t before = own->program;
    bool is_on_it = runs_on(&before, call->stack_pointer);
    if (!wanted) {
        call->result = SYS(sigaltstack, NULL, old);
    } else if (is_on_it) {
        call->result = -EPERM;
    } else {
        SYS(sigaltstack, &before, NULL);
        call->result = SYS(sigaltstack, wanted, old);
        SYS(sigaltstack, &description, &own->program);
    }
    if (old && !call->result) {
        *old = before;
        old->ss_flags = (before.ss_flags & DISARMS) | (!before.ss_size ? SS_DISABLE
                                                       : is_on_it      ? SS_ONSTACK
                                                                       : 0);
    }
    return true;
}

bool signal_stack_was_in_use(const ucontext_t *frame)
{
    return holds(&frame->uc_stack, frame_stack_pointer(frame));
}

bool signal_stack_keep(struct thread *thread, ucontext_t *frame)
{
    if (own_stack(&frame->uc_stack))
        return true;
    /* The kernel changes no stack that is in use, and this frame may be on the program's. */
    if (thread->signal_stack && !signal_stack_was_in_use(frame)) {
        thread->signal_stack->program = frame->uc_stack;
        frame->uc_stack = description_of(thread->signal_stack);
    }
    return false;
}

void signal_stack_give_back_after(struct thread *thread, ucontext_t *frame)
{
    struct signal_stack *own = own_stack(&frame->uc_stack);
    if (own && signal_stack_was_in_use(frame))
        return;
    if (own) {
        frame->uc_stack = own->program;
        frame->uc_stack.ss_flags |= own->program.ss_size ? 0 : SS_DISABLE;
    }
    if (thread->signal_stack)
        thread->signal_stack->installed = false;
}

/* As the kernel would, for a frame that has no room. */
__attribute__((noreturn)) static void die_of_overflow(void)
{
    volatile char *volatile nowhere = (char *)UINTPTR_MAX;
    *nowhere = 0; /* with SIGSEGV blocked, no handler is asked */
    __builtin_trap();
}

ucontext_t *signal_stack_place_frame(ucontext_t *frame, bool wants_signal_stack)
{
    struct signal_stack *own = own_stack(&frame->uc_stack);
    stack_t program = own ? own->program : frame->uc_stack;
    if (own && holds(&frame->uc_stack, (uintptr_t)frame) && !signal_stack_was_in_use(frame)) {
        bool is_on_it = runs_on(&program, frame_stack_pointer(frame));
        bool enters = wants_signal_stack && program.ss_size && !is_on_it;
        frame = frame_move(
            frame, enters ? (uintptr_t)program.ss_sp + program.ss_size : frame_top_in_place(frame),
            enters || is_on_it ? (uintptr_t)program.ss_sp : 0);
        if (!frame)
            die_of_overflow();
    }
    frame->uc_stack = program;
    if (!(program.ss_flags & DISARMS)) {
        /* The thread may be adopted or given back before the handler returns. */
        frame->uc_stack.ss_flags |= LEAVE_AS_IS;
    } else if (own) {
        own->program = (stack_t){.ss_flags = SS_DISABLE};
        frame_set_return(frame, signal_return_hooked);
    }
    return frame;
}

void signal_stack_rearm(ucontext_t *frame)
{
    stack_t stack = kernel_stack();
    struct signal_stack *own = own_stack(&stack);
    if (own) {
        own->program = frame->uc_stack;
        frame->uc_stack.ss_flags |= LEAVE_AS_IS;
    }
}
