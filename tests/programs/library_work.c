/* Work for bzip2 and SQLite. Linked with their static libraries, it keeps the symbols that the
 * installed programs are stripped of. Usage: library_work bzip2|sqlite|malloc ROUNDS */
#include <bzlib.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Words from a skewed vocabulary, which compress much as prose does. */
static void write_text(char *text, size_t bytes)
{
    for (size_t at = 0; at < bytes;) {
        unsigned long word = (random() % (1 + random() % (1 + random() % 50000)) + 1) * 2654435761;
        for (unsigned long letters = 2 + word % 7; letters-- && at < bytes; word /= 23)
            text[at++] = (char)('a' + word % 23);
        if (at < bytes)
            text[at++] = ' ';
    }
}

static int compress_text(int rounds)
{
    enum { BYTES = 1790000 };
    char *text = malloc(BYTES), *packed = malloc(BYTES);
    write_text(text, BYTES);
    int status = BZ_OK;
    for (unsigned room = BYTES; rounds-- > 0 && status == BZ_OK; room = BYTES)
        status = BZ2_bzBuffToBuffCompress(packed, &room, text, BYTES, 9, 0, 0);
    free(text);
    free(packed);
    return status != BZ_OK;
}

static int run_queries(int rounds)
{
    static const char script[] =
        "CREATE TABLE orders(id INTEGER PRIMARY KEY, customer, note);"
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)"
        "  INSERT INTO orders SELECT i, i * 7919 % 100003, hex(i * 2654435761) FROM n;"
        "CREATE INDEX by_customer ON orders(customer);"
        "SELECT max(b.note) FROM orders a JOIN orders b ON b.customer = a.customer / 2;"
        "SELECT count(DISTINCT note) FROM orders;"
        "DROP TABLE orders;";
    sqlite3 *database;
    int status = sqlite3_open(":memory:", &database);
    while (rounds-- > 0 && status == SQLITE_OK)
        status = sqlite3_exec(database, script, NULL, NULL, NULL);
    sqlite3_close(database);
    return status != SQLITE_OK;
}

/* A million pairs of malloc and free for each round. */
static int allocate(int rounds)
{
    static void *volatile blocks[64];
    for (long turn = 0; turn < rounds * 1000000L; turn++) {
        free(blocks[turn % 64]);
        blocks[turn % 64] = malloc(16 + turn % 7 * 16);
    }
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    int rounds = atoi(argv[2]);
    if (strcmp(argv[1], "bzip2") == 0)
        return compress_text(rounds);
    return strcmp(argv[1], "sqlite") == 0 ? run_queries(rounds) : allocate(rounds);
}
