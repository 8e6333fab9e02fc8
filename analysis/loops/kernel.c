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

static bool mentions(const struct loop_expression *expression, int parameter)
{
    if (!expression)
        return false;
    if (expression->kind == LOOP_PARAMETER)
        return expression->value == parameter;
    return mentions(expression->left, parameter) || mentions(expression->right, parameter);
}

bool loop_kernel_uses(const struct loop_kernel *kernel, int parameter)
{
    for (int i = 0; i < kernel->access_count; i++) {
        const struct loop_access *access = &kernel->accesses[i];
        for (int k = 0; k < kernel->arrays[access->array].rank; k++)
            if (mentions(access->subscripts[k], parameter))
                return true;
        for (const struct loop_scope *scope = access->scope; scope; scope = scope->parent)
            if (mentions(scope->condition, parameter) || mentions(scope->lower, parameter) ||
                mentions(scope->upper, parameter))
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
