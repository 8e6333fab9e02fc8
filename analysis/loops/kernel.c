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

bool loop_mentions(const struct loop_expression *expression, enum loop_operator kind, int index)
{
    if (!expression)
        return false;
    if (expression->kind == kind)
        return expression->value == index;
    return loop_mentions(expression->left, kind, index) ||
           loop_mentions(expression->right, kind, index);
}

bool loop_scope_mentions(const struct loop_scope *scope, enum loop_operator kind, int index)
{
    for (; scope; scope = scope->parent)
        if (loop_mentions(scope->condition, kind, index) ||
            loop_mentions(scope->lower, kind, index) || loop_mentions(scope->upper, kind, index))
            return true;
    return false;
}

bool loop_kernel_uses(const struct loop_kernel *kernel, int parameter)
{
    for (int i = 0; i < kernel->access_count; i++) {
        const struct loop_access *access = &kernel->accesses[i];
        for (int k = 0; k < kernel->arrays[access->array].rank; k++)
            if (loop_mentions(access->subscripts[k], LOOP_PARAMETER, parameter))
                return true;
        if (loop_scope_mentions(access->scope, LOOP_PARAMETER, parameter))
            return true;
    }
    return kernel->is_fixed[parameter];
}

bool loop_setting_names(const struct loop_setting *setting, const char *parameter)
{
    bool is_numbered = *setting->name >= '0' && *setting->name <= '9' && *parameter == 'v';
    return !strcmp(setting->name, parameter + is_numbered);
}

bool loop_is_known(const struct loop_expression *expression, const struct loop_sizes *sizes)
{
    if (!expression || expression->kind == LOOP_ITERATOR)
        return false;
    if (expression->kind == LOOP_PARAMETER)
        return sizes->is_set[expression->value];
    return (!expression->left || loop_is_known(expression->left, sizes)) &&
           (!expression->right || loop_is_known(expression->right, sizes));
}

int64_t loop_value(const struct loop_expression *expression, const struct loop_sizes *sizes,
                   const int64_t *iterators)
{
    int64_t value = expression->value;
    int64_t a = expression->left ? loop_value(expression->left, sizes, iterators) : 0;
    int64_t b = expression->right ? loop_value(expression->right, sizes, iterators) : 0;
    switch (expression->kind) {
    case LOOP_PARAMETER:
        return sizes->values[value];
    case LOOP_ITERATOR:
        return iterators ? iterators[value] : 0;
    case LOOP_ADD:
        return (int64_t)((uint64_t)a + (uint64_t)b);
    case LOOP_MIN:
        return a < b ? a : b;
    case LOOP_MAX:
        return a > b ? a : b;
    case LOOP_GUARDED:
        return a ? b : 0;
    case LOOP_SCALE:
        return (int64_t)((uint64_t)a * (uint64_t)value);
    case LOOP_FLOOR_DIVIDE:
        return a / value - (a % value < 0);
    case LOOP_CEIL_DIVIDE:
        return a / value + (a % value > 0);
    case LOOP_MODULO:
        return a % value + (a % value < 0 ? value : 0);
    case LOOP_NOT_NEGATIVE:
        return a >= 0;
    case LOOP_AND:
        return a && b;
    case LOOP_OR:
        return a || b;
    case LOOP_IS_ZERO:
    case LOOP_NOT:
        return !a;
    default:
        return value;
    }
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
