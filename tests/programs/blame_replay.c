/* Feeds records from standard input to a collector, and prints its rows.
 *
 * RECORD_SAMPLES holds mrc_reuse_samples here, and RECORD_BURST_END asks for a segment. A row is
 * "misses TAB object kind TAB object TAB frames TAB previous frames"; frames are joined by ";",
 * innermost first, and each is "function|file|line|inlined". The argument is the budget. */
#include <stdio.h>
#include <stdlib.h>

#include "analysis/blame/collector.h"

static void print_frames(const struct mrc_profile *profile, mrc_id id)
{
    putchar('\t');
    for (; id; id = profile->frames[id - 1].caller) {
        const struct mrc_frame *frame = &profile->frames[id - 1];
        printf("%s|%s|%u|%d%s", frame->function, frame->file, frame->line, frame->inlined,
               frame->caller ? ";" : "");
    }
}

static void print_segment(struct mrc_collector *collector, const struct mrc_profile *profile,
                          const struct mrc_tally *tally)
{
    static const char *const kinds[] = {"heap", "global", "stack", "file", "other"};
    struct mrc_segment segment = {0};
    if (mrc_collector_fill(collector, tally, &segment) != 0)
        exit(1);
    for (size_t i = 0; i < segment.blame_count; i++) {
        const struct mrc_blame *row = &segment.blame[i];
        const struct mrc_object *object = row->object ? &profile->objects[row->object - 1] : NULL;
        printf("%g\t%s\t%s", row->misses[0], object ? kinds[object->kind] : "",
               object ? object->name : "");
        print_frames(profile, row->frame);
        print_frames(profile, row->previous);
        putchar('\n');
    }
    mrc_segment_free(&segment);
}

int main(int argc, char **argv)
{
    struct mrc_profile *profile = mrc_profile_new(64);
    struct mrc_collector *collector = mrc_collector_new(profile);
    mrc_collector_set_budget(collector, argc > 1 ? strtod(argv[1], NULL) : 0);
    struct mrc_tally *tally = NULL;
    static _Alignas(8) char payload[RECORD_MAX_PAYLOAD];
    struct record record;
    while (fread(&record, sizeof record, 1, stdin) == 1 && record.payload_bytes <= sizeof payload &&
           fread(payload, 1, record.payload_bytes, stdin) == record.payload_bytes) {
        if (record.type == RECORD_PROCESS) {
            const struct process_record *process = (const void *)payload;
            mrc_collector_begin_image(collector, record.image, process->pid, process->forked_from);
        } else if (record.type == RECORD_SAMPLES) {
            size_t count = record.payload_bytes / sizeof(struct mrc_reuse_sample);
            struct mrc_batch batch = {record.image,   record.thread,   record.time_ns,
                                      record.time_ns, (double)count,   NULL,
                                      count,          (void *)payload, 0};
            mrc_collector_add_batch(collector, &tally, &batch);
        } else if (record.type == RECORD_BURST_END) {
            print_segment(collector, profile, tally);
            mrc_tally_free(tally);
            tally = NULL;
        } else {
            mrc_collector_add_record(collector, &record, payload);
        }
    }
    for (size_t i = 0; i < profile->fact_count; i++)
        fprintf(stderr, "%s\n", profile->facts[i].value);
    mrc_tally_free(tally);
    mrc_collector_free(collector);
    mrc_profile_free(profile);
    return 0;
}
