/* Adds up the balances of accounts, which also hold much that the sum does not need. */
#include "example.h"

enum { ACCOUNTS = 400000 };

struct account {
    long balance;
    long opened;
    char owner[48];
};

STEP long add_up_accounts(const struct account *accounts)
{
    long sum = 0;
    for (size_t at = 0; at < ACCOUNTS; at++)
        sum += accounts[at].balance;
    return sum;
}

STEP long add_up_balances(const long *balances)
{
    long sum = 0;
    for (size_t at = 0; at < ACCOUNTS; at++)
        sum += balances[at];
    return sum;
}

int main(int argc, char **argv)
{
    struct example example = example_begin(argc, argv, 1500);
    struct account *accounts = example_malloc(ACCOUNTS, sizeof *accounts);
    long *balances = example_malloc(ACCOUNTS, sizeof *balances);
    long sum = 0;
    for (size_t at = 0; at < ACCOUNTS; at++)
        *(example.mended ? &balances[at] : &accounts[at].balance) = (long)random_below(1000);
    for (int round = 0; round < example.rounds; round++) {
        ++*(example.mended ? &balances[round] : &accounts[round].balance);
        sum += example.mended ? add_up_balances(balances) : add_up_accounts(accounts);
    }
    printf("%ld\n", sum);
    free(accounts);
    free(balances);
}
