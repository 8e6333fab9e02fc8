/* What `--source continuous` sends. docs/continuous.md describes the method.
 *
 * Each tier measures the reuses whose interval is above the previous tier's `longest` and at most
 * its own. Longer reuses span more lines, so a smaller share of the lines measures them as well.
 * The last tier follows its lines through the whole run, and the others for a stretch at a time. */
#ifndef PROTOCOL_VISITS_H
#define PROTOCOL_VISITS_H

#include "protocol/records.h"

struct tier {
    unsigned level;   /* it follows one line in 2^level, or more where lines are few */
    uint64_t longest; /* interval; a stretch spends so many accesses on warming up */
    uint64_t stretch; /* accesses */
    uint64_t period;  /* a long run has one stretch in so many accesses, unless it is steady */
};

enum { STRETCH_TIERS = 3, WHOLE_RUN_TIER = STRETCH_TIERS, TIERS };
enum { MOST_PERIOD_DOUBLINGS = 2 }; /* for a steady program */

static inline struct tier tier_at(unsigned index)
{
    static const struct tier tiers[TIERS] = {
        {0, 1 << 8, 3 << 7, 3 << 18},
        {0, 1 << 13, 3 << 12, 9 << 18},
        {4, 1 << 18, 3 << 17, 9 << 19},
        {7, UINT64_MAX, UINT64_MAX, UINT64_MAX},
    };
    return tiers[index];
}

/* The intervals up to this are left to earlier tiers. */
static inline uint64_t tier_shortest(unsigned index)
{
    return index ? tier_at(index - 1).longest : 0;
}

/* An access to a followed line. Its place among the record's accesses is split over the two tags.
 */
struct visit {
    uint64_t address, pc;
};

static inline struct visit visit_make(uint64_t address, uint64_t pc, uint64_t place)
{
    return (struct visit){(address & ADDRESS_MASK) | place << TAG_SHIFT,
                          (pc & ADDRESS_MASK) | place >> 16 << TAG_SHIFT};
}

static inline uint32_t visit_place(struct visit visit)
{
    return (uint32_t)(visit.address >> TAG_SHIFT | visit.pc >> TAG_SHIFT << 16);
}

enum { VISITS_BEGIN_STRETCH = 1, VISITS_END_STRETCH = 2 };

/* RECORD_VISITS: the next accesses of one tier of one thread. A visit may be left out if it has
 * others to its line both before and after it, and all within `tier_shortest` accesses. */
struct visits_record {
    uint8_t tier;
    uint8_t level; /* holds through a stretch; in the whole run it may rise */
    uint16_t flags;
    uint32_t accesses;
    uint64_t period; /* the accesses that the stretch stands for */
    struct line_hash hash;
    struct visit visits[];
};

#endif
