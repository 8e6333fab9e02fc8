/* Uses the members of its structs in known ways. The argument is the number of turns. */
#include <stdlib.h>

#define STEP __attribute__((noinline))

enum { COUNT = 1 << 14, WALK = 128 };

struct account {
    long balance, limit;
    char owner[96];
    struct {
        long opened, closed;
    } dates;
    long audits, spare[7];
};

static struct tally {
    int hits, misses;
    char note[56];
} tallies[COUNT];

static long numbers[8 * COUNT];

/* Built without debug information. */
typedef long adder(const void *first, size_t stride, size_t count);
adder add_up_global, add_up_heap, add_up_bytes;

STEP long spend(const struct account *accounts)
{
    long over = 0;
    for (size_t at = 0; at < WALK; at++)
        over += accounts[at].balance > accounts[at].limit;
    return over;
}

STEP void audit(struct account *accounts)
{
    for (size_t at = 0; at < WALK; at++)
        accounts[at].audits++;
}

STEP long scan(const volatile long *values)
{
    long sum = 0;
    for (size_t at = 0; at < WALK; at++)
        sum += values[8 * at];
    return sum;
}

/* Each of the six walks misses once for each element. They take short turns, so that any sample
 * holds them all. */
int main(int argc, char **argv)
{
    struct account *accounts = aligned_alloc(64, COUNT * sizeof *accounts);
    char *bytes = calloc(COUNT, 64);
    long sum = 0;
    for (size_t at = 0; at < COUNT; at++)
        accounts[at] = (struct account){0};
    for (long turn = argc > 1 ? strtol(argv[1], NULL, 10) : 0; turn; turn--) {
        for (size_t at = 0; at < COUNT; at += WALK) {
            sum += spend(&accounts[at]);
            sum += add_up_global(&tallies[at].misses, sizeof *tallies, WALK);
            audit(&accounts[at]);
            sum += scan(&numbers[8 * at]);
            sum += add_up_heap(&accounts[at].dates.closed, sizeof *accounts, WALK);
            sum += add_up_bytes(bytes + 64 * at, 64, WALK);
        }
    }
    free(accounts);
    free(bytes);
    return sum != 0;
}
