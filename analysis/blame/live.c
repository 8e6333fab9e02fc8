/* All that blame reads from a live process, apart from the files that it maps. Everything read
 * becomes an observation, which goes to the witness and is then taken in as a replayed one is. */
#include <limits.h>
#include <string.h>

#include "analysis/blame/state.h"
#include "base/proc.h"

#define MAPS_STALE_S 2.0
/* Batches come many in a row, and what one reading lacks the next would lack too. */
#define MAPS_FRESH_S 0.002

enum { MAX_GUARD_BYTES = 1 << 20, MAX_MAPS_LINES = 70000 };
enum { MAX_RUNTIMES = 128 }; /* each holds up to two descriptors */

struct looking {
    struct mrc_collector *collector;
    struct blame_image *image;
};

static void observe(void *context, const struct blame_observation *seen, const char *text)
{
    const struct looking *looking = context;
    struct mrc_collector *collector = looking->collector;
    if (collector->witness) {
        char payload[sizeof *seen + PATH_MAX];
        size_t length = strnlen(text, PATH_MAX - 1);
        memcpy(payload, seen, sizeof *seen);
        memcpy(payload + sizeof *seen, text, length);
        struct record record = {.type = RECORD_OBSERVED,
                                .image = looking->image->number,
                                .payload_bytes = (uint32_t)(sizeof *seen + length)};
        collector->witness(collector->witness_context, &record, payload);
    }
    blame_take_observation(collector, looking->image, seen, text);
}

void blame_take_observation(struct mrc_collector *collector, struct blame_image *image,
                            const struct blame_observation *seen, const char *text)
{
    if (seen->kind <= BLAME_SAW_CODE || seen->kind == BLAME_SAW_COPIED_DATA)
        blame_observe_mapping(collector, image, seen, text);
    else
        blame_observe_generated(collector, image, seen, text);
}

unsigned blame_image_root(struct mrc_collector *collector, struct blame_image *image)
{
    if (!image->root_known && image->pid) {
        image->root = blame_root_of(&collector->modules.roots, image->pid);
        image->root_known = true;
    }
    return image->root;
}

static void read_maps(struct looking *looking)
{
    struct mrc_maps maps;
    struct mrc_map map;
    mrc_maps_open_pid(&maps, (pid_t)looking->image->pid);
    uint64_t guard_end = 0;
    for (int count = 0; count < MAX_MAPS_LINES && mrc_maps_next(&maps, &map); count++) {
        if (count == 0) /* a process that has exited lists nothing, and the old list stays */
            observe(looking, &(struct blame_observation){.kind = BLAME_SAW_NEW_MAPS}, "");
        if (!map.readable && !map.writable && !map.executable) {
            guard_end = map.end - map.start <= MAX_GUARD_BYTES ? map.end : 0;
            continue;
        }
        uint64_t kind = map.executable                             ? BLAME_SAW_CODE
                        : map.inode && map.writable && !map.shared ? BLAME_SAW_COPIED_DATA
                        : map.start == guard_end                   ? BLAME_SAW_GUARDED_DATA
                                                                   : BLAME_SAW_DATA;
        observe(looking,
                &(struct blame_observation){kind, map.start, map.end, map.file_offset, map.inode},
                map.path);
    }
    mrc_maps_close(&maps);
}

static bool has_unknown_address(const struct blame_image *image, const struct mrc_batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        const struct mrc_reuse_sample *sample = &batch->samples[i];
        if (!blame_range_at(&image->code, sample->pc) ||
            (!blame_range_at(&image->regions, sample->address) &&
             !blame_block_at(image, batch, sample->address)))
            return true;
    }
    return false;
}

void blame_refresh_mappings(struct mrc_collector *collector, struct blame_image *image,
                            const struct mrc_batch *batch)
{
    /* Without any code, nothing at all could be named. */
    bool essential = !image->code.count && !image->maps_read_s;
    if (!image->pid || (!essential && blame_budget_left_s(&collector->maps_budget) <= 0))
        return;
    double now_s = blame_clock_s(CLOCK_MONOTONIC);
    double age_s = now_s - image->maps_read_s;
    if (age_s < MAPS_FRESH_S || (age_s < MAPS_STALE_S && !has_unknown_address(image, batch)))
        return;
    double since_s = blame_cpu_s();
    read_maps(&(struct looking){collector, image});
    blame_budget_charge(&collector->maps_budget, since_s);
    image->maps_read_s = now_s;
}

static void find_runtime_files(struct mrc_collector *collector, struct blame_image *image)
{
    struct blame_modules *modules = &collector->modules;
    unsigned root = blame_image_root(collector, image);
    if (!image->runtime_files && image->pid && collector->images.runtime_count < MAX_RUNTIMES) {
        image->runtime_files = blame_runtime_files_new(&modules->roots, root, image->pid);
        collector->images.runtime_count += image->runtime_files != NULL;
    }
    if (image->runtime_files && image->jitdump)
        blame_runtime_files_offer(image->runtime_files, &modules->roots, root,
                                  blame_module_path(modules, image->jitdump));
}

void blame_refresh_code_names(struct mrc_collector *collector, struct blame_image *image,
                              bool is_last)
{
    if (!is_last)
        find_runtime_files(collector, image);
    if (image->runtime_files)
        blame_runtime_files_read(
            image->runtime_files, is_last,
            &(struct blame_observer){observe, &(struct looking){collector, image}});
}
