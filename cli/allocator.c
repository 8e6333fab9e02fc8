/* How jemalloc is set up in this command.
 *
 * In a virtual machine a page fault can cost 10 us, and a recording's faults count as overhead, so
 * data go into huge pages. jemalloc's own `thp` option would also clear three of them for its
 * sparse metadata, and leave small pages at the ends of its mappings. */
#include <jemalloc/jemalloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/param.h>

#pragma weak mallctl /* the command also links without jemalloc */

enum { HUGE_PAGE_BYTES = 2 << 20, RESERVE_BYTES = 12 << 20 };

/* One arena serves every size. The thread's cache is its first block, so that waits for the hook.
 */
__attribute__((visibility("default"))) const char *malloc_conf =
    "narenas:1,oversize_threshold:0,tcache:false";

static extent_hooks_t *standard_hooks;

static char *map_huge_pages(size_t bytes, size_t alignment, unsigned arena)
{
    bool zero = true, commit = true;
    char *start = standard_hooks->alloc(standard_hooks, NULL, bytes,
                                        MAX(alignment, HUGE_PAGE_BYTES), &zero, &commit, arena);
    if (start)
        madvise(start, bytes, MADV_HUGEPAGE);
    return start;
}

/* The first extents are no multiples of a huge page, so they are cut from one mapping. */
static char *cut_from_reserve(size_t bytes, unsigned arena)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static char *reserve;
    static size_t used;
    char *start = NULL;
    pthread_mutex_lock(&lock);
    if (bytes <= RESERVE_BYTES - used &&
        (reserve || (reserve = map_huge_pages(RESERVE_BYTES, HUGE_PAGE_BYTES, arena)))) {
        start = reserve + used;
        used += bytes;
    }
    pthread_mutex_unlock(&lock);
    return start;
}

static void *allocate_extent(extent_hooks_t *hooks, void *wanted, size_t bytes, size_t alignment,
                             bool *zero, bool *commit, unsigned arena)
{
    enum { SMALL_PAGE_BYTES = 4096 };
    (void)hooks;
    if (wanted)
        return NULL;
    *zero = *commit = true;
    char *start = alignment <= SMALL_PAGE_BYTES ? cut_from_reserve(bytes, arena) : NULL;
    return start ? start : map_huge_pages(bytes, alignment, arena);
}

__attribute__((constructor)) static void set_up_allocator(void)
{
    static extent_hooks_t hooks;
    size_t pointer_bytes = sizeof(extent_hooks_t *);
    if (!mallctl || mallctl("arena.0.extent_hooks", &standard_hooks, &pointer_bytes, NULL, 0))
        return;
    hooks = *standard_hooks;
    hooks.alloc = allocate_extent;
    mallctl("arena.0.extent_hooks", NULL, NULL, &(extent_hooks_t *){&hooks}, pointer_bytes);
    mallctl("thread.tcache.enabled", NULL, NULL, &(bool){true}, sizeof(bool));
}
