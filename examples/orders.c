/* A program with phases, which the picture in the README shows. Each round joins orders to their
 * customers through a hash table, sorts them by price, and adds up sales by product. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STEP __attribute__((noinline)) static

enum { ORDERS = 1 << 18, CUSTOMERS = 1 << 16, SLOTS = 4 * CUSTOMERS, PRODUCTS = 1 << 14 };

struct order {
    uint32_t customer, product, price, region;
};

struct customer {
    uint32_t id, region;
    char name[56];
};

static uint32_t random_below(uint32_t limit)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(state >> 33) % limit;
}

STEP uint32_t *find_slot(uint32_t *slots, uint32_t id)
{
    size_t at = id * 2654435761U % SLOTS;
    while (slots[2 * at] && slots[2 * at] != id)
        at = (at + 1) % SLOTS;
    return &slots[2 * at];
}

STEP void load(struct order *orders, struct customer *customers, uint32_t *slots)
{
    for (uint32_t at = 0; at < CUSTOMERS; at++) {
        customers[at] = (struct customer){.id = 7 * at + 1, .region = random_below(8)};
        memcpy(find_slot(slots, customers[at].id), (uint32_t[]){customers[at].id, at}, 8);
    }
    for (size_t at = 0; at < ORDERS; at++)
        orders[at] = (struct order){7 * random_below(CUSTOMERS) + 1, random_below(PRODUCTS),
                                    random_below(1 << 24), 0};
}

STEP void join_customers(struct order *orders, const struct customer *customers, uint32_t *slots)
{
    for (size_t at = 0; at < ORDERS; at++)
        orders[at].region = customers[find_slot(slots, orders[at].customer)[1]].region;
}

STEP void sort_by_digit(struct order *to, const struct order *from, int shift)
{
    uint32_t starts[257] = {0};
    for (size_t at = 0; at < ORDERS; at++)
        starts[(from[at].price >> shift & 255) + 1]++;
    for (size_t digit = 1; digit < 256; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t at = 0; at < ORDERS; at++)
        to[starts[from[at].price >> shift & 255]++] = from[at];
}

STEP void add_up_sales(uint64_t *sales, const struct order *orders)
{
    for (size_t at = 0; at < ORDERS; at++)
        sales[orders[at].product] += orders[at].price + orders[at].region;
}

int main(void)
{
    static uint64_t sales[PRODUCTS];
    struct order *orders = calloc(ORDERS, sizeof *orders);
    struct order *spare = calloc(ORDERS, sizeof *spare);
    struct customer *customers = calloc(CUSTOMERS, sizeof *customers);
    uint32_t *slots = calloc(SLOTS, 2 * sizeof *slots);
    if (!orders || !spare || !customers || !slots) {
        perror("orders");
        exit(1);
    }
    load(orders, customers, slots);
    for (int round = 0; round < 2; round++) {
        for (int repeat = 0; repeat < 500; repeat++)
            join_customers(orders, customers, slots);
        for (int pass = 0; pass < 1200; pass++)
            sort_by_digit(pass % 2 ? orders : spare, pass % 2 ? spare : orders, pass % 3 * 8);
        for (int repeat = 0; repeat < 4000; repeat++)
            add_up_sales(sales, orders);
    }
    printf("%llu\n", (unsigned long long)sales[0]);
    free(orders);
    free(spare);
    free(customers);
    free(slots);
    return 0;
}
