#include "analysis/perfdata/events.h"

#include <stdlib.h>

struct mrc_perf_id {
    uint64_t id; /* 0: a free slot */
    size_t event;
};

static struct mrc_perf_id *slot_of(struct mrc_perf_id *table, size_t capacity, uint64_t id)
{
    size_t at = (id * 0x9e3779b97f4a7c15u >> 32) % capacity;
    while (table[at].id && table[at].id != id)
        at = (at + 1) % capacity;
    return &table[at];
}

static int make_room_for_id(struct mrc_perf_events *events)
{
    if (2 * events->id_count < events->id_capacity)
        return 0;
    size_t capacity = 2 * events->id_capacity + 64;
    struct mrc_perf_id *table = calloc(capacity, sizeof *table);
    if (!table)
        return -1;
    for (size_t i = 0; i < events->id_capacity; i++)
        if (events->ids[i].id)
            *slot_of(table, capacity, events->ids[i].id) = events->ids[i];
    free(events->ids);
    events->ids = table;
    events->id_capacity = capacity;
    return 0;
}

int mrc_perf_events_add(struct mrc_perf_events *events, struct mrc_cursor attr,
                        struct mrc_cursor ids, struct mrc_error *error)
{
    if (attr.overrun || ids.overrun || attr.left < PERF_ATTR_SIZE_VER0)
        return mrc_fail(error, "the description of an event is damaged; record the file again");
    if (events->count == MRC_PERF_MAX_EVENTS || events->id_count + ids.left / 8 > MRC_PERF_MAX_IDS)
        return mrc_fail(error, "the limit is %d events and %d event ids; record fewer events",
                        MRC_PERF_MAX_EVENTS, MRC_PERF_MAX_IDS);
    struct perf_event_attr *attrs = reallocarray(events->attrs, events->count + 1, sizeof *attrs);
    if (!attrs)
        return mrc_fail(error, "out of memory");
    events->attrs = attrs;
    attrs[events->count] = (struct perf_event_attr){0};
    /* An attribute only ever grows at its end. */
    memcpy(&events->attrs[events->count], attr.at,
           attr.left < sizeof *events->attrs ? attr.left : sizeof *events->attrs);
    while (ids.left >= 8) {
        uint64_t id = mrc_take_number(&ids, 8);
        if (make_room_for_id(events) < 0)
            return mrc_fail(error, "out of memory");
        *slot_of(events->ids, events->id_capacity, id) = (struct mrc_perf_id){id, events->count};
        events->id_count++;
    }
    events->count++;
    return 0;
}

const struct perf_event_attr *mrc_perf_event_of(const struct mrc_perf_events *events,
                                                struct mrc_cursor sample)
{
    if (events->count == 0)
        return NULL;
    /* perf keeps the id at the same place in the samples of every event. */
    uint64_t type = events->attrs[0].sample_type;
    const uint64_t before = PERF_SAMPLE_IP | PERF_SAMPLE_TID | PERF_SAMPLE_TIME | PERF_SAMPLE_ADDR;
    if (events->count == 1 || !events->ids || !(type & (PERF_SAMPLE_IDENTIFIER | PERF_SAMPLE_ID)))
        return events->attrs;
    if (!(type & PERF_SAMPLE_IDENTIFIER))
        mrc_take(&sample, 8 * __builtin_popcountll(type & before));
    uint64_t id = mrc_take_number(&sample, 8);
    const struct mrc_perf_id *found = slot_of(events->ids, events->id_capacity, id);
    return id == 0 ? events->attrs : found->id ? &events->attrs[found->event] : NULL;
}

void mrc_perf_events_free(struct mrc_perf_events *events)
{
    free(events->attrs);
    free(events->ids);
}
