#include "analysis/loops/kernel.h"

#include <string.h>

#include "analysis/loops/memory.h"

void *loop_kernel_allocate(struct loop_kernel *kernel, size_t bytes)
{
    return *LOOP_APPEND(kernel->allocations, kernel->allocation_count) = loop_allocate(bytes);
}

const char *loop_kernel_text(struct loop_kernel *kernel, const char *text, size_t length)
{
    return memcpy(loop_kernel_allocate(kernel, length + 1), text, length);
}

void loop_kernel_free(struct loop_kernel *kernel)
{
    if (!kernel)
        return;
    for (size_t i = 0; i < kernel->allocation_count; i++)
        loop_release(kernel->allocations[i]);
    loop_release(kernel->allocations);
    loop_release(kernel->arrays);
    loop_release(kernel->accesses);
    loop_release(kernel);
}

static bool mentions(const struct loop_expression *expression, enum loop_operator kind, int index)
{
    if (!expression)
        return false;
    if (expression->kind == kind)
        return expression->value == index;
    return mentions(expression->left, kind, index) || mentions(expression->right, kind, index);
}

bool loop_scope_mentions(const struct loop_scope *scope, enum loop_operator kind, int index)
{
    for (; scope; scope = scope->parent)
        if (mentions(scope->condition, kind, index) || mentions(scope->lower, kind, index) ||
            mentions(scope->upper, kind, index))
            return true;
    return false;
}

bool loop_kernel_uses(const struct loop_kernel *kernel, int parameter)
{
    for (int i = 0; i < kernel->access_count; i++) {
        const struct loop_access *access = &kernel->accesses[i];
        for (int k = 0; k < kernel->arrays[access->array].rank; k++)
            if (mentions(access->subscripts[k], LOOP_PARAMETER, parameter))
                return true;
        if (loop_scope_mentions(access->scope, LOOP_PARAMETER, parameter))
            return true;
    }
    return false;
}

const struct loop_scope *loop_at_level(const struct loop_scope *scope, int level)
{
    while (scope && (scope->condition || scope->depth > level + 1))
        scope = scope->parent;
    return scope;
}

int loop_shared_depth(const struct loop_scope *a, const struct loop_scope *b)
{
    int shared = 0;
    while (shared < loop_depth(a) && shared < loop_depth(b) &&
           loop_at_level(a, shared) == loop_at_level(b, shared))
        shared++;
    return shared;
}
