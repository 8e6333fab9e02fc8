/* Loop nests and walks of other shapes than examples/advice has: loop_nests NAME. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#define STEP __attribute__((noipa)) static

enum { ROWS = 1200, COLUMNS = 1000, NODES = 1 << 17, VISITS = 12000000 };

static volatile long sink;

static size_t random_below(size_t limit)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (state >> 24) % limit;
}

/* The heap's data are all of this one place of allocation, and last until the end. */
STEP void *zeros(size_t count, size_t bytes)
{
    static void *blocks[2 * ROWS];
    static size_t used;
    return blocks[used++] = calloc(count, bytes);
}

STEP void uneven_rows(void)
{
    static volatile long *rows[ROWS];
    for (size_t row = 0; row < ROWS; row++)
        rows[row] = zeros(COLUMNS + random_below(COLUMNS), sizeof(long));
    for (size_t turn = 0; turn < 6 * COLUMNS; turn++)
        for (size_t row = 0; row < ROWS; row++)
            (void)rows[row][turn % COLUMNS];
}

STEP void pixel_parts(size_t parts)
{
    volatile char *pixels = zeros((size_t)ROWS * COLUMNS, parts);
    for (size_t turn = 0; turn < 6 * COLUMNS; turn++)
        for (size_t row = 0; row < ROWS; row++)
            for (size_t part = 0; part < parts; part++)
                (void)pixels[(row * COLUMNS + turn % COLUMNS) * parts + part];
}

/* It goes from row to row in the same way, but always to the same member. */
STEP void uneven_structs(void)
{
    static volatile long *structs[ROWS];
    for (size_t at = 0; at < ROWS; at++)
        structs[at] = zeros(COLUMNS + random_below(COLUMNS), sizeof(long));
    for (size_t turn = 0; turn < 6 * COLUMNS; turn++)
        for (size_t at = 0; at < ROWS; at++)
            (void)structs[at][5];
}

/* The lines of a column fit in the first level, so the next column finds them there. */
STEP void small_product(size_t side)
{
    volatile long *left = zeros(side * side, sizeof *left),
                  *right = zeros(side * side, sizeof *right);
    for (size_t row = 0; row < side; row++)
        for (size_t column = 0; column < side; column++)
            for (size_t at = 0; at < side; at++)
                (void)left[row * side + at], (void)right[at * side + column];
}

/* Each sweep of the table reads one of its rows over and over, as in Floyd's shortest paths. */
STEP void pivot_rows(size_t side)
{
    volatile long *table = zeros(side * side, sizeof *table);
    for (size_t pivot = 0; pivot < 100; pivot++)
        for (size_t row = 0; row < side; row++)
            for (size_t at = 0; at < side; at++)
                (void)table[pivot * side + at], (void)table[row * side + at];
}

/* Two arrays of one object, each read by eight copies of an instruction, as after unrolling. The
 * last rows of the first lie close to the row of the second that is in use at the end. */
STEP void unrolled_product(size_t side)
{
    typedef long pair __attribute__((vector_size(16), aligned(16)));
    volatile pair *right = zeros(2 * side * side, sizeof *right), *out = right + side * side;
    for (size_t row = side; row--;)
        for (size_t inner = 0; inner < side; inner++)
#pragma GCC unroll 8
            for (size_t at = 0; at < 320; at++)
                (void)out[row * side + at], (void)right[inner * side + at];
}

/* Each neighbour mostly finds its line fetched by another read. */
STEP void stencil_by_columns(void)
{
    volatile long *table = zeros((size_t)ROWS * COLUMNS + 3, sizeof *table);
    for (size_t turn = 0; turn < 4 * COLUMNS; turn++)
        for (size_t row = 0; row < ROWS; row++) {
            size_t at = row * COLUMNS + turn % COLUMNS;
            (void)table[at], (void)table[at + 1], (void)table[at + 2], (void)table[at + 3];
        }
}

/* Blocks this large are mapped one by one, and so begin at the same place in a page. */
STEP void separate_arrays(void)
{
    enum { ARRAYS = 40, LENGTH = 1 << 17 };
    static volatile long *arrays[ARRAYS];
    for (size_t array = 0; array < ARRAYS; array++)
        arrays[array] = zeros(LENGTH, sizeof(long));
    for (size_t at = 0; at < LENGTH; at++)
        for (size_t array = 0; array < ARRAYS; array++)
            (void)arrays[array][at];
}

#ifdef __x86_64__
__attribute__((target("avx2"))) STEP void gathered_transposition(void)
{
    const long long *columns = zeros((size_t)ROWS * COLUMNS, sizeof *columns);
    volatile __m256i_u *rows = zeros((size_t)ROWS * COLUMNS, sizeof *columns);
    __m256i steps = _mm256_setr_epi64x(0, COLUMNS, 2L * COLUMNS, 3L * COLUMNS);
    for (size_t column = 0; column < COLUMNS; column++)
        for (size_t row = 0; row < ROWS; row += 4) {
            const long long *from = &columns[row * COLUMNS + column];
            sink = _mm256_i64gather_epi64(from, steps | *rows++, 8)[0];
        }
}
#endif

/* Two members side by side, with the end of a line between them. */
STEP void neighbours(void)
{
    static _Alignas(64) volatile struct {
        long before[7], key, value, after[7];
    } records[NODES];
    for (int visit = 0; visit < VISITS; visit++) {
        size_t at = random_below(NODES);
        (void)records[at].key, (void)records[at].value;
    }
}

/* In order these would share few lines, but no longer wait for them. */
STEP void large_elements(void)
{
    static volatile struct {
        long key, rest[6];
    } elements[NODES / 4];
    for (int visit = 0; visit < VISITS / 4; visit++) {
        (void)elements[random_below(NODES / 4)].key;
        for (int work = 0; work < 16; work++)
            sink = work;
    }
}

STEP void no_misses(void)
{
    for (int turn = 0; turn < 40000000; turn++)
        sink = turn;
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    if (!strcmp(name, "uneven_rows"))
        uneven_rows();
    else if (!strcmp(name, "pixel_parts"))
        pixel_parts(3);
    else if (!strcmp(name, "uneven_structs"))
        uneven_structs();
    else if (!strcmp(name, "small_product"))
        small_product(300);
    else if (!strcmp(name, "pivot_rows"))
        pivot_rows(700);
    else if (!strcmp(name, "unrolled_product"))
        unrolled_product(320);
    else if (!strcmp(name, "stencil_by_columns"))
        stencil_by_columns();
    else if (!strcmp(name, "separate_arrays"))
        separate_arrays();
#ifdef __x86_64__
    else if (!strcmp(name, "gathered_transposition"))
        gathered_transposition();
#endif
    else if (!strcmp(name, "neighbours"))
        neighbours();
    else if (!strcmp(name, "large_elements"))
        large_elements();
    else
        no_misses();
}
