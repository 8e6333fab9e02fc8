#include "sampler/memory.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "sampler/system.h"

/* The rest is the program's, and it gets this part too if it runs out. */
enum { SHARE_OF_LIMIT = 4 };
enum { MAX_RANGES = 1024, LENGTH_BITS = 24 };

/* Each is a first page and a count of pages in one word, so that no lock is needed. A range that
 * finds no room here is merely taken for the program's by mlockall. */
static _Atomic uint64_t ranges[MAX_RANGES];
static _Atomic unsigned used;
static _Atomic uint64_t mapped_bytes;
static _Atomic bool locks_new_mappings, refused;

extern const uint8_t __ehdr_start[] __attribute__((visibility("hidden")));
extern const uint8_t _end[] __attribute__((visibility("hidden")));

/* An attached agent has no auxiliary vector. The kernel checks alignment even for an empty range.
 */
uint64_t memory_find_page_bytes(void)
{
    static _Atomic uint64_t found;
    uint64_t bytes = atomic_load_explicit(&found, memory_order_relaxed);
    if (bytes)
        return bytes;
    for (bytes = PAGE_BYTES; bytes < LARGEST_PAGE_BYTES; bytes *= 4)
        if (SYS(mprotect, bytes, 0, PROT_NONE) != -EINVAL)
            break;
    found = bytes;
    return bytes;
}

static uint64_t pack(uint64_t start, uint64_t end)
{
    return start < end ? start / PAGE_BYTES << LENGTH_BITS | (end - start) / PAGE_BYTES : 0;
}

static struct range unpack(uint64_t word)
{
    uint64_t start = (word >> LENGTH_BITS) * PAGE_BYTES;
    return (struct range){start, start + word % (1 << LENGTH_BITS) * PAGE_BYTES};
}

static void remember(uint64_t start, uint64_t end)
{
    for (unsigned at = 0; at < used; at++) {
        uint64_t word = ranges[at];
        struct range old = unpack(word);
        if ((old.end == start || old.start == end) &&
            atomic_compare_exchange_strong(&ranges[at], &word,
                                           pack(MIN(start, old.start), MAX(end, old.end))))
            return;
    }
    for (unsigned at = 0; at < MAX_RANGES; at++) {
        uint64_t nothing = 0;
        if (ranges[at] || !atomic_compare_exchange_strong(&ranges[at], &nothing, pack(start, end)))
            continue;
        for (unsigned seen = used; seen <= at;)
            atomic_compare_exchange_strong(&used, &seen, at + 1);
        return;
    }
}

static void forget(uint64_t start, uint64_t end)
{
    for (unsigned at = 0; at < used;) {
        uint64_t word = ranges[at];
        struct range old = unpack(word);
        if (old.end <= start || old.start >= end)
            at++;
        else if (atomic_compare_exchange_strong(&ranges[at], &word, pack(old.start, start)) &&
                 old.end > end)
            remember(end, old.end);
    }
}

uint64_t memory_program_limit(void)
{
    struct rlimit space = {RLIM_INFINITY, 0}, data = space;
    SYS(prlimit64, 0, RLIMIT_AS, NULL, &space);
    SYS(prlimit64, 0, RLIMIT_DATA, NULL, &data);
    return MIN(space.rlim_cur, data.rlim_cur);
}

/* A new mapping would be locked, filled and counted against ulimit -l. One that grows from an
 * unlocked page is none of these. */
static long map_unlocked(void *wish, size_t bytes, int protection, int flags, int fd, size_t offset)
{
    long seed = SYS(mmap, wish, PAGE_BYTES, protection, flags, fd, offset);
    if (seed < 0)
        return seed;
    SYS(munlock, seed, PAGE_BYTES);
    long address = SYS(mremap, seed, PAGE_BYTES, bytes, MREMAP_MAYMOVE);
    if (address < 0)
        SYS(munmap, seed, PAGE_BYTES);
    return address;
}

static void *map(void *wish, size_t bytes, int protection, int flags, int fd, size_t offset)
{
    bytes = whole_pages(bytes);
    uint64_t limit = memory_program_limit();
    long address = -ENOMEM;
    if (mapped_bytes + bytes <= limit / SHARE_OF_LIMIT)
        address = locks_new_mappings ? map_unlocked(wish, bytes, protection, flags, fd, offset)
                                     : SYS(mmap, wish, bytes, protection, flags, fd, offset);
    if (address < 0) {
        refused |= address == -ENOMEM && limit != UINT64_MAX;
        return NULL;
    }
    mapped_bytes += bytes;
    remember((uint64_t)address, (uint64_t)address + bytes);
    return (void *)address;
}

void *map_private_near(void *wish, size_t bytes, int protection)
{
    return map(wish, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

void *map_shared(size_t bytes, int fd, size_t offset)
{
    return map(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
}

void unmap_private(void *memory, size_t bytes)
{
    bytes = whole_pages(bytes);
    forget((uintptr_t)memory, (uintptr_t)memory + bytes);
    mapped_bytes -= bytes;
    SYS(munmap, memory, bytes);
}

struct range memory_next_own(uint64_t address)
{
    struct range image = {(uintptr_t)__ehdr_start, whole_pages((uintptr_t)_end)};
    struct range next = image.end > address ? image : (struct range){UINT64_MAX, UINT64_MAX};
    for (unsigned at = 0; at < used; at++) {
        struct range range = unpack(ranges[at]);
        if (range.end > address && range.start < next.start)
            next = range;
    }
    return next;
}

uint64_t memory_mapped_bytes(void)
{
    return mapped_bytes;
}

bool memory_take_refusal(void)
{
    return refused && atomic_exchange(&refused, false);
}

/* The kernel refuses to discard a locked page. */
void memory_examine_locking(void)
{
    long page = SYS(mmap, NULL, PAGE_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    locks_new_mappings = page < 0 || SYS(madvise, page, PAGE_BYTES, MADV_DONTNEED) == -EINVAL;
    if (page >= 0)
        SYS(munmap, page, PAGE_BYTES);
}
