#include "analysis/blame/images.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

enum { MAX_ENDED = 64, MAX_RANGES = 400000, MAX_RANGES_IN_A_SET = 32768 };

struct blame_image *blame_image_find(struct blame_images *images, uint32_t number)
{
    for (size_t i = images->count; i--;)
        if (images->slots[i].number == number) {
            images->slots[i].image->last_use = ++images->uses;
            return images->slots[i].image;
        }
    return NULL;
}

static void forget_generated_code(struct blame_images *images, struct blame_image *image)
{
    images->runtime_count -= image->runtime_files != NULL;
    images->code_name_bytes -= blame_code_names_bytes(&image->code_names);
    blame_runtime_files_free(image->runtime_files);
    image->runtime_files = NULL;
    blame_code_names_clear(&image->code_names);
}

static void forget(struct blame_images *images, size_t index)
{
    struct blame_image *image = images->slots[index].image;
    images->range_count -= image->code.count + image->regions.count + image->blocks.count;
    images->ended_count -= image->ended;
    blame_ranges_clear(&image->code);
    blame_ranges_clear(&image->regions);
    blame_ranges_clear(&image->blocks);
    forget_generated_code(images, image);
    free(image->marks);
    free(image);
    images->slots[index] = images->slots[--images->count];
}

static void forget_oldest(struct blame_images *images, bool among_ended)
{
    size_t oldest = 0;
    uint64_t least = UINT64_MAX;
    for (size_t i = 0; i < images->count; i++) {
        const struct blame_image *image = images->slots[i].image;
        if ((image->ended || !among_ended) && image->last_use < least) {
            least = image->last_use;
            oldest = i;
        }
    }
    forget(images, oldest);
}

/* Code is what blame needs most, so data may use only half of the room. */
static bool has_room(const struct blame_images *images, const struct blame_image *image,
                     const struct blame_ranges *ranges, size_t added)
{
    return ranges->count + added <= MAX_RANGES_IN_A_SET &&
           images->range_count + added <= (ranges == &image->code ? MAX_RANGES : MAX_RANGES / 2);
}

static void inherit(struct blame_images *images, const struct blame_image *child,
                    struct blame_ranges *into, const struct blame_ranges *from)
{
    if (has_room(images, child, into, from->count))
        blame_ranges_copy(into, from);
    images->range_count += into->count;
}

struct blame_image *blame_image_add(struct blame_images *images, uint32_t number,
                                    uint32_t forked_from)
{
    if (images->count == BLAME_MAX_IMAGES)
        forget_oldest(images, false);
    if (!mrc_reserve(&images->slots, &images->capacity, images->count, sizeof *images->slots))
        return NULL;
    struct blame_image *image = calloc(1, sizeof *image);
    if (!image)
        return NULL;
    const struct blame_image *parent = forked_from ? blame_image_find(images, forked_from) : NULL;
    if (parent) {
        inherit(images, image, &image->code, &parent->code);
        inherit(images, image, &image->regions, &parent->regions);
        inherit(images, image, &image->blocks, &parent->blocks);
        image->runtime = parent->runtime;
        if (parent->marks)
            blame_image_mark(image, 0, blame_image_marker(parent, UINT64_MAX));
    }
    image->number = number;
    image->last_use = ++images->uses;
    images->slots[images->count++] = (struct blame_image_slot){number, image};
    return image;
}

void blame_image_end(struct blame_images *images, struct blame_image *image)
{
    images->ended_count += !image->ended;
    image->ended = true;
    image->pid = 0;
    forget_generated_code(images, image);
    if (images->ended_count > MAX_ENDED)
        forget_oldest(images, true);
}

void blame_images_free(struct blame_images *images)
{
    while (images->count)
        forget(images, images->count - 1);
    free(images->slots);
}

bool blame_image_put(struct blame_images *images, struct blame_image *image,
                     struct blame_ranges *ranges, const struct blame_range *range)
{
    size_t before = ranges->count;
    if (range->start >= range->end || !has_room(images, image, ranges, 2) ||
        !blame_ranges_put(ranges, range))
        return false;
    images->range_count = images->range_count - before + ranges->count;
    /* Only ranges count towards the limit, so the room that they leave must not pile up. */
    if (ranges->capacity > 4 * ranges->count + 128) {
        struct blame_ranges tight = {0};
        blame_ranges_copy(&tight, ranges);
        if (tight.count) {
            blame_ranges_clear(ranges);
            *ranges = tight;
        }
    }
    return true;
}

void blame_image_truncate(struct blame_images *images, struct blame_ranges *ranges, size_t count)
{
    images->range_count -= ranges->count - count;
    ranges->count = count;
    if (!count)
        blame_ranges_clear(ranges);
}

void blame_image_mark(struct blame_image *image, uint64_t time_ns, mrc_id marker)
{
    if (!image->marks && !(image->marks = calloc(1, sizeof *image->marks)))
        return;
    struct blame_marks *marks = image->marks;
    if (marks->count == BLAME_MARKS)
        memmove(marks->items, marks->items + 1, --marks->count * sizeof *marks->items);
    size_t at = marks->count++;
    for (; at && marks->items[at - 1].time_ns > time_ns; at--)
        marks->items[at] = marks->items[at - 1];
    marks->items[at] = (struct blame_mark){time_ns, marker};
}

mrc_id blame_image_marker(const struct blame_image *image, uint64_t time_ns)
{
    for (size_t i = image->marks ? image->marks->count : 0; i--;)
        if (image->marks->items[i].time_ns <= time_ns)
            return image->marks->items[i].marker;
    return 0;
}
