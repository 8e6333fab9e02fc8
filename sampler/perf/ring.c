#include "sampler/perf/ring.h"

#include <stdlib.h>
#include <unistd.h>

/* Rings count as locked memory, and each thread has one. It is drained at every sample. */
enum { AREA_PAGES = 4 };

int perf_ring_map(struct perf_ring *ring, struct perf_system *system, int fd, bool with_aux)
{
    ring->page_bytes = sysconf(_SC_PAGESIZE);
    ring->area_bytes = AREA_PAGES * ring->page_bytes;
    size_t mapped_bytes = ring->page_bytes + ring->area_bytes;
    ring->copy = malloc(ring->area_bytes);
    ring->control = ring->copy ? system->map(system, fd, mapped_bytes, 0) : NULL;
    if (!ring->control)
        return -1;
    ring->data = (uint8_t *)ring->control + ring->page_bytes;
    if (!with_aux)
        return 0;
    ring->control->aux_offset = mapped_bytes;
    ring->control->aux_size = ring->area_bytes;
    ring->aux = system->map(system, fd, ring->area_bytes, mapped_bytes);
    return ring->aux ? 0 : -1;
}

void perf_ring_unmap(struct perf_ring *ring, struct perf_system *system)
{
    if (ring->aux)
        system->unmap(system, ring->aux, ring->area_bytes);
    if (ring->control)
        system->unmap(system, ring->control, ring->page_bytes + ring->area_bytes);
    free(ring->copy);
    *ring = (struct perf_ring){0};
}

void perf_ring_begin(struct perf_ring *ring)
{
    /* Acquire: the bytes below a head were written before it. */
    ring->aux_head = __atomic_load_n(&ring->control->aux_head, __ATOMIC_ACQUIRE);
    ring->head = __atomic_load_n(&ring->control->data_head, __ATOMIC_ACQUIRE);
}

void perf_ring_end(struct perf_ring *ring)
{
    /* Release: our reads are done before the kernel overwrites. */
    ring->tail = ring->head;
    __atomic_store_n(&ring->control->data_tail, ring->tail, __ATOMIC_RELEASE);
    __atomic_store_n(&ring->control->aux_tail, ring->aux_head, __ATOMIC_RELEASE);
}

static struct mrc_cursor joined(struct perf_ring *ring, const uint8_t *area, uint64_t offset,
                                size_t bytes)
{
    size_t start = offset % ring->area_bytes, before_end = ring->area_bytes - start;
    if (bytes <= before_end)
        return (struct mrc_cursor){area + start, bytes, false};
    memcpy(ring->copy, area + start, before_end);
    memcpy(ring->copy + before_end, area, bytes - before_end);
    return (struct mrc_cursor){ring->copy, bytes, false};
}

bool perf_ring_next(struct perf_ring *ring, struct mrc_perf_record *record)
{
    struct perf_event_header header;
    uint64_t waiting = ring->head - ring->tail;
    if (waiting < sizeof header || waiting > ring->area_bytes)
        return false;
    memcpy(&header, joined(ring, ring->data, ring->tail, sizeof header).at, sizeof header);
    if (header.size < sizeof header || header.size > waiting)
        return false;
    *record = (struct mrc_perf_record){
        header.type, header.misc,
        joined(ring, ring->data, ring->tail + sizeof header, header.size - sizeof header)};
    ring->tail += header.size;
    return true;
}

struct mrc_cursor perf_ring_aux(struct perf_ring *ring, uint64_t offset, uint64_t bytes)
{
    if (!ring->aux || bytes > ring->area_bytes)
        return (struct mrc_cursor){0};
    return joined(ring, ring->aux, offset, bytes);
}
