/* Finds the total of each column of a table. */
#include "example.h"

enum { ROWS = 3000, COLUMNS = 1500 };

STEP void total_by_columns(long *totals, const int *table)
{
    for (size_t column = 0; column < COLUMNS; column++)
        for (size_t row = 0; row < ROWS; row++)
            totals[column] += table[row * COLUMNS + column];
}

STEP void total_by_rows(long *totals, const int *table)
{
    for (size_t row = 0; row < ROWS; row++)
        for (size_t column = 0; column < COLUMNS; column++)
            totals[column] += table[row * COLUMNS + column];
}

int main(int argc, char **argv)
{
    static long totals[COLUMNS];
    struct example example = example_begin(argc, argv, 300);
    int *table = example_malloc((size_t)ROWS * COLUMNS, sizeof *table);
    for (size_t at = 0; at < (size_t)ROWS * COLUMNS; at++)
        table[at] = (int)(at % 101);
    for (int round = 0; round < example.rounds; round++)
        (example.mended ? total_by_rows : total_by_columns)(totals, table);
    printf("%ld\n", totals[7]);
    free(table);
}
