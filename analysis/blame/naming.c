/* Names single accesses, for those who keep their own account of them. */
#include "analysis/blame/state.h"

uint64_t mrc_collector_block_at(struct mrc_collector *collector, const struct mrc_batch *batch,
                                uint64_t address)
{
    struct blame_image *image = blame_image_find(&collector->images, batch->image);
    return image ? blame_datum_at(collector, image, batch, address).start : 0;
}

void mrc_collector_name_batch(struct mrc_collector *collector, const struct mrc_batch *batch,
                              struct mrc_naming *namings)
{
    struct blame_image *image = blame_image_find(&collector->images, batch->image);
    double weight = 0;
    for (size_t at = 0; at < batch->count; at++) {
        weight += batch->samples[at].weight;
        namings[at] = (struct mrc_naming){0};
    }
    if (!image)
        return;
    blame_refresh_mappings(collector, image, batch);
    blame_modules_close_rewritten(&collector->modules);
    for (size_t at = 0; at < batch->count; at++) {
        const struct mrc_reuse_sample *sample = &batch->samples[at];
        blame_place place = blame_code_place(collector, image, sample->pc);
        struct blame_datum datum = blame_datum_at(collector, image, batch, sample->address);
        if (!at && place) { /* the heaviest, whose lines the segments are about to ask for anyway */
            blame_consider_lines(collector, blame_module_number(place), sample->weight / weight);
            blame_names_trim(&collector->names);
        }
        namings[at] = (struct mrc_naming){
            .frame = blame_name_place(collector, blame_as_finely_as_known(collector, place), 0),
            .object = blame_name_datum(collector, datum.kind, datum.which),
            .code = place & BLAME_WHOLE ? sample->pc : blame_address(place),
            .block = datum.start};
    }
    blame_modules_trim(&collector->modules);
}
