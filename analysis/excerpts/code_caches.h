/* Copies of the agents' tables of sites, which tell the instruction behind each entry of a log. */
#ifndef ANALYSIS_EXCERPTS_CODE_CACHES_H
#define ANALYSIS_EXCERPTS_CODE_CACHES_H

#include "analysis/excerpts/trace.h"
#include "base/table.h"

/* All zeros is empty. */
struct excerpt_code_caches {
    struct excerpt_code_cache *first; /* the latest to be used */
    size_t site_count;
    uint32_t numbering;
    struct mrc_table operands; /* of excerpt_operand, numbered as they are met */
};

void excerpt_add_sites(struct excerpt_code_caches *caches, uint32_t image,
                       const volatile struct excerpt_sites_record *record, size_t bytes);
/* Forgets the numbers that operands were given. False when memory runs out. */
bool excerpt_renumber(struct excerpt_code_caches *caches);
/* Copies a log, with the number of each entry's operand in place of its tag. */
void excerpt_resolve(struct excerpt_code_caches *caches, uint32_t image,
                     const volatile struct excerpt_record *record, size_t count, uint64_t *entries);
/* With `image` 0, of every image. */
void excerpt_forget_code(struct excerpt_code_caches *caches, uint32_t image);

#endif
