#include <stdlib.h>
#include <string.h>

#include "analysis/theory/check.h"
#include "analysis/trace/lru_stack.h"

int mrc_ai_from_trace(const uint64_t *trace, size_t n, uint32_t *ai)
{
    if (n > MRC_MOST_KEYS)
        return fail_with(EINVAL);
    struct mrc_key_table table = {0};
    int failed = mrc_key_table_number(&table, trace, n, 0, ai);
    mrc_key_table_free(&table);
    if (failed)
        return fail_with(ENOMEM);
    for (size_t i = 0; i < n; i++)
        ai[i]++;
    return 0;
}

int mrc_ri_from_ai(const uint32_t *ai, size_t n, uint32_t *ri)
{
    int64_t m = count_data(ai, n);
    uint32_t *last = m < 0 ? NULL : calloc((size_t)m + 1, sizeof *last);
    if (!last)
        return -1;
    for (uint32_t time = 1; time <= n; time++) {
        uint32_t datum = ai[time - 1];
        ri[time - 1] = last[datum] ? time - last[datum] : MRC_INFINITE;
        last[datum] = time;
    }
    free(last);
    return 0;
}

int mrc_ai_from_ri(const uint32_t *ri, size_t n, uint32_t *ai)
{
    if (n > MRC_MOST_KEYS)
        return fail_with(EINVAL);
    uint8_t *reused = calloc(n + 1, 1);
    if (!reused)
        return -1;
    size_t i = 0;
    for (uint32_t m = 0; i < n; i++) {
        if (ri[i] == MRC_INFINITE)
            ai[i] = ++m;
        else if (ri[i] > i || reused[i - ri[i]]++) /* an access has one next use */
            break;
        else
            ai[i] = ai[i - ri[i]];
    }
    free(reused);
    return i == n ? 0 : fail_with(EINVAL);
}

int mrc_rd_from_ai(const uint32_t *ai, size_t n, uint32_t *rd)
{
    if (count_data(ai, n) < 0)
        return -1;
    struct mrc_lru_stack stack = {0};
    int64_t depth = 0;
    for (size_t i = 0; i < n && depth >= 0; i++) {
        depth = mrc_lru_touch(&stack, ai[i]);
        rd[i] = (uint32_t)depth;
    }
    mrc_lru_free(&stack);
    return depth < 0 ? fail_with(ENOMEM) : 0;
}

/* Theorem 2.1. */
int mrc_ai_from_rd(const uint32_t *rd, size_t n, uint32_t *ai)
{
    struct mrc_lru_stack stack = {0};
    int code = n > MRC_MOST_KEYS ? EINVAL : 0;
    for (size_t i = 0; i < n && !code; i++) {
        if (rd[i] > stack.height) {
            code = EINVAL;
            break;
        }
        ai[i] = rd[i] == MRC_INFINITE ? stack.height + 1 : mrc_lru_item_at(&stack, rd[i]);
        code = mrc_lru_touch(&stack, ai[i]) < 0 ? ENOMEM : 0;
    }
    mrc_lru_free(&stack);
    return code ? fail_with(code) : 0;
}
