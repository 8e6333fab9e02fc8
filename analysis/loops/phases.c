#include "analysis/loops/phases.h"

#include <string.h>

#include "analysis/loops/families.h"
#include "analysis/loops/memory.h"

/* Each stretch is counted anew, so a kernel with very many pieces is not cut. */
enum { STRETCHES = 8, MAX_FAMILIES_TO_CUT = 2000 };

static const struct loop_scope *nest_of(const struct loop_access *access)
{
    return loop_at_level(access->scope, 0);
}

static bool changes_shape(const struct loop_kernel *kernel, const struct loop_scope *nest)
{
    /* The bounds inside a loop over tiles move with it, but keep their shape. */
    for (int i = 0; nest && nest->step == 1 && i < kernel->access_count; i++)
        if (nest_of(&kernel->accesses[i]) == nest &&
            loop_scope_mentions(kernel->accesses[i].scope, LOOP_ITERATOR, 0))
            return true;
    return false;
}

static struct cell at_sizes(const struct loop_evaluation *evaluation, const struct cell *general)
{
    struct cell cell = cell_copy(general);
    for (int i = 0; i < evaluation->derivation->kernel->parameter_count; i++)
        cell_substitute(&cell, i, &(struct affine){.constant = evaluation->quotients[i]}, 1);
    return cell;
}

/* The range of the nest's outermost counter; false if none is found. */
static bool find_range(const struct loop_evaluation *evaluation, struct loop_stretch *whole)
{
    const struct loop_derivation *derivation = evaluation->derivation;
    bool found = false, bounded = true;
    for (size_t i = 0; i < derivation->reuse_count && bounded; i++) {
        if (nest_of(derivation->reuses[i].sink) != whole->nest)
            continue;
        struct cell cell = at_sizes(evaluation, &derivation->reuses[i].cell);
        int64_t first, last;
        if (system_range(&cell.domain, derivation->kernel->parameter_count, &first, &last)) {
            whole->first = found && whole->first < first ? whole->first : first;
            whole->last = found && whole->last > last ? whole->last : last;
            found = true;
        }
        bounded = !cell.domain.overflowed;
        cell_free(&cell);
    }
    return found && bounded;
}

size_t loop_find_stretches(const struct loop_evaluation *evaluation,
                           struct loop_stretch **stretches)
{
    const struct loop_kernel *kernel = evaluation->derivation->kernel;
    size_t count = 0;
    *stretches = NULL;
    for (int i = 0; i < kernel->access_count; i++) {
        struct loop_stretch whole = {.nest = nest_of(&kernel->accesses[i])};
        size_t known = 0;
        while (known < count && (*stretches)[known].nest != whole.nest)
            known++;
        if (known < count)
            continue;
        bool cut = evaluation->derivation->family_count <= MAX_FAMILIES_TO_CUT &&
                   changes_shape(kernel, whole.nest) && find_range(evaluation, &whole) &&
                   whole.last - whole.first >= 2L * STRETCHES;
        __int128 length = whole.last - whole.first + 1;
        for (int k = 0; k < (cut ? STRETCHES : 1); k++)
            *LOOP_APPEND(*stretches, count) =
                (struct loop_stretch){whole.nest, cut, whole.first + length * k / STRETCHES,
                                      whole.first + length * (k + 1) / STRETCHES - 1};
    }
    return count;
}

static void add_reuse(struct family_collector *collector, const struct loop_evaluation *evaluation,
                      const struct loop_stretch *stretch, const struct loop_reuse *reuse)
{
    struct cell cell = at_sizes(evaluation, &reuse->cell);
    if (stretch->is_cut) {
        struct affine counter = {0};
        counter.of[collector->summation->parameter_count] = 1;
        system_add_sum(&cell.domain, &counter, 1, &counter, 0, -stretch->first);
        system_add_sum(&cell.domain, &counter, -1, &counter, 0, stretch->last);
    }
    struct cell counted = cell_copy(&cell);
    families_total(collector->derivation, collector->summation, &counted,
                   &collector->derivation->accesses);
    collector->array = reuse->sink->array;
    collector->imaginary = reuse->imaginary;
    families_add(collector, &cell);
    cell_free(&counted);
    cell_free(&cell);
}

struct loop_derivation *loop_derive_stretch(const struct loop_evaluation *evaluation,
                                            const struct loop_stretch *stretch)
{
    const struct loop_derivation *whole = evaluation->derivation;
    struct loop_derivation *part = loop_allocate(sizeof *part);
    part->kernel = whole->kernel;
    part->line_bytes = whole->line_bytes;
    part->partial = true;
    struct summation summation = {.parameter_count = whole->kernel->parameter_count};
    struct family_collector collector = {.derivation = part, .summation = &summation};
    for (size_t i = 0; i < whole->reuse_count && !summation.failure; i++)
        if (nest_of(whole->reuses[i].sink) == stretch->nest)
            add_reuse(&collector, evaluation, stretch, &whole->reuses[i]);
    families_finish(part, &summation);
    if (!summation.failure)
        return part;
    loop_derivation_free(part);
    return NULL;
}
