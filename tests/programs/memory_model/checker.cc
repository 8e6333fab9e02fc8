// Runs the product's own C code under Relacy, a model checker for the C11 memory model, which is
// weaker than Arm's. That code is compiled with -fsanitize=thread, and this file stands in for the
// sanitizer's library: so it is told of each access, and of the order that each atomic one names.
//
//     checker SCENARIO [SITE...]
//
// The atomic operations at the SITEs are made relaxed. It prints the sites that have an order, and
// then the verdict. The status is 1 if some execution goes wrong.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "model.h"

#include <relacy/relacy.hpp>

extern "C" char __data_start[], _end[];

namespace
{
enum { MOST_ATOMICS = 48, MOST_WORDS = 256, MOST_SITES = 128, WORD_BYTES = 4 };

// Gives each address a number, for good.
template <int most> struct Numbering {
    uintptr_t addresses[most];
    int count;

    int find(uintptr_t address) const
    {
        int at = 0;
        while (at < count && addresses[at] != address)
            at++;
        return at;
    }

    int add(uintptr_t address)
    {
        int at = find(address);
        if (at == most)
            abort();
        count += at == count;
        addresses[at] = address;
        return at;
    }
};

Numbering<MOST_ATOMICS> atomic_numbers;
Numbering<MOST_WORDS> word_numbers;
Numbering<MOST_SITES> ordered_sites, weakened_sites;
const scenario *chosen;

struct Execution *watched;

struct Execution : rl::test_suite<Execution, MODEL_THREADS> {
    // Memory keeps an atomic's first value, and this holds the bits that differ from it.
    rl::atomic<uint64_t> atomics[MOST_ATOMICS];
    rl::var<char> words[MOST_WORDS]; // only to find races

    void before()
    {
        watched = nullptr;
        chosen->prepare();
        for (auto &atomic : atomics)
            atomic.store(0, rl::mo_relaxed, $);
        for (auto &word : words)
            word($) = 0;
        watched = this;
    }

    void thread(unsigned index)
    {
        chosen->threads[index]();
    }
};

// Threads share only static memory.
bool is_shared(const volatile void *address)
{
    return watched && address >= __data_start && address < _end;
}

// The compiler and Relacy number the orders alike.
rl::memory_order order_at(void *site, int order)
{
    uintptr_t address = reinterpret_cast<uintptr_t>(site) - 1;
    if (order != rl::mo_relaxed)
        ordered_sites.add(address);
    return weakened_sites.find(address) < weakened_sites.count ? rl::mo_relaxed
                                                               : rl::memory_order(order);
}

rl::atomic<uint64_t> &atomic_at(const volatile void *address)
{
    return watched->atomics[atomic_numbers.add(reinterpret_cast<uintptr_t>(address))];
}

template <typename T> T load(const volatile T *address, int order, void *site)
{
    if (!is_shared(address))
        return *address;
    return T(atomic_at(address).load(order_at(site, order), $)) ^ *address;
}

template <typename T> void store(volatile T *address, T value, int order, void *site)
{
    if (is_shared(address))
        atomic_at(address).store(value ^ *address, order_at(site, order), $);
    else
        *address = value;
}

template <typename T> bool swap_if(volatile T *address, T *expected, T value, int order, void *site)
{
    T first = *address, wanted = *expected;
    uint64_t seen = is_shared(address) ? wanted ^ first : 0;
    if (is_shared(address))
        atomic_at(address).compare_exchange_strong(seen, value ^ first, order_at(site, order), $);
    else if (first == wanted)
        *address = value;
    *expected = T(seen) ^ first;
    return *expected == wanted;
}

template <typename T, typename Change>
T update(volatile T *address, Change change, int order, void *site)
{
    T seen = load(address, rl::mo_relaxed, site);
    while (!swap_if(address, &seen, T(change(seen)), order, site))
        continue;
    return seen;
}
} // namespace

#define SITE __builtin_return_address(0)
#define UPDATE(bits, T, name, result)                                              \
    T __tsan_atomic##bits##_##name(volatile T *address, T value, int order)        \
    {                                                                              \
        return update(                                                             \
            address, [=]([[maybe_unused]] T old) { return result; }, order, SITE); \
    }
#define ATOMICS(bits, T)                                                                          \
    T __tsan_atomic##bits##_load(const volatile T *address, int order)                            \
    {                                                                                             \
        return load(address, order, SITE);                                                        \
    }                                                                                             \
    void __tsan_atomic##bits##_store(volatile T *address, T value, int order)                     \
    {                                                                                             \
        store(address, value, order, SITE);                                                       \
    }                                                                                             \
    bool __tsan_atomic##bits##_compare_exchange_strong(volatile T *address, T *expected, T value, \
                                                       int order, int)                            \
    {                                                                                             \
        return swap_if(address, expected, value, order, SITE);                                    \
    }                                                                                             \
    UPDATE(bits, T, exchange, value)                                                              \
    UPDATE(bits, T, fetch_add, old + value)                                                       \
    UPDATE(bits, T, fetch_sub, old - value)
#define ACCESSES(bytes)                      \
    void __tsan_read##bytes(void *address)   \
    {                                        \
        model_access(address, bytes, false); \
    }                                        \
    void __tsan_write##bytes(void *address)  \
    {                                        \
        model_access(address, bytes, true);  \
    }

extern "C" {
ATOMICS(8, uint8_t)
ATOMICS(32, uint32_t)
ATOMICS(64, uint64_t)
ACCESSES(1)
ACCESSES(2)
ACCESSES(4)
ACCESSES(8)
ACCESSES(16)

void __tsan_read_range(void *start, size_t bytes)
{
    model_access(start, bytes, false);
}

void __tsan_write_range(void *start, size_t bytes)
{
    model_access(start, bytes, true);
}

void __tsan_init() {}
void __tsan_func_entry(void *) {}
void __tsan_func_exit() {}
void __tsan_atomic_signal_fence(int) {}

void model_access(const void *start, size_t bytes, bool writes)
{
    for (size_t at = 0; at < bytes && is_shared(start); at += WORD_BYTES) {
        auto &word = watched->words[word_numbers.add(reinterpret_cast<uintptr_t>(start) + at)];
        if (writes)
            word($) = 0;
        else
            word($).load();
    }
}

void model_assert(bool holds)
{
    RL_ASSERT(holds);
}

void model_yield()
{
    rl::yield(1, $);
}
}

int main(int argc, char **argv)
{
    for (chosen = scenarios; chosen->name && (argc < 2 || strcmp(chosen->name, argv[1]));)
        chosen++;
    if (!chosen->name)
        return 2;
    for (int at = 2; at < argc; at++)
        weakened_sites.add(strtoull(argv[at], nullptr, 16));
    std::ostream nowhere(nullptr);
    rl::test_params parameters;
    parameters.search_type = rl::sched_bound;
    parameters.context_bound = chosen->preemptions;
    parameters.output_stream = getenv("SHOW_HISTORY") ? &std::cerr : &nowhere;
    parameters.progress_stream = &nowhere;
    bool is_right = rl::simulate<Execution>(parameters);
    for (int at = 0; at < ordered_sites.count; at++)
        printf("%#lx ", ordered_sites.addresses[at]);
    printf("\n%s after %llu executions\n", rl::test_result_str(parameters.test_result),
           static_cast<unsigned long long>(parameters.stop_iteration));
    return !is_right;
}
