/* The collector's insides, and what its parts offer one another. */
#ifndef ANALYSIS_BLAME_STATE_H
#define ANALYSIS_BLAME_STATE_H

#include "analysis/blame/budget.h"
#include "analysis/blame/collector.h"
#include "analysis/blame/images.h"
#include "analysis/blame/modules.h"
#include "analysis/blame/rows.h"
#include "protocol/blame_records.h"

enum {
    BLAME_MAX_DEPTH = 128,
    BLAME_WAITING_STACKS = 16,
    BLAME_WAITING_SITES = 2048,
};

/* Registers and stack memory that have not been unwound yet. */
struct blame_snapshot {
    uint32_t image, thread;
    uint64_t time_ns;
    uint64_t pc, sp, bp, link;
    uint64_t copied_from;
    size_t count;
    uint8_t bytes[];
};

/* The key of several tables. Call paths are the entries of one: each is a call and the number of
 * the path that led to it, or 0. */
struct blame_pair {
    blame_place place;
    uint64_t number;
};

#define BLAME_TABLE(key, entry) \
    ((struct mrc_table){.key_bytes = sizeof(key), .entry_bytes = sizeof(entry)})

struct blame_unwinder {
    struct blame_budget budget;
    struct mrc_table rules, paths;
};

struct blame_callers {
    size_t waiting_count;
    struct blame_snapshot *waiting[BLAME_WAITING_STACKS];
    struct mrc_table sightings;
};

struct blame_sites {
    uint32_t last_serial;
    size_t capacity;
    struct blame_waiting_site *waiting; /* by serial number, in a ring */
};

/* What is already in the profile. */
struct blame_known_id {
    struct blame_pair key;
    mrc_id id;
};

struct blame_names {
    struct blame_budget budget;
    struct mrc_table frames, paths, objects; /* of blame_known_id */
    struct mrc_table descriptions;
    size_t description_bytes;
    bool outdated; /* more DWARF is open than when the descriptions were made */
    bool skipped_a_unit;
};

struct blame_generated {
    uint32_t module;
    struct mrc_table entries;
    size_t name_bytes;
    unsigned runtimes; /* a bit for each that ran generated code */
    bool saw_a_file;
};

struct mrc_collector {
    struct mrc_profile *profile;
    struct blame_modules modules;
    struct blame_images images;
    struct blame_budget maps_budget;
    struct blame_unwinder unwinder;
    struct blame_callers callers;
    struct blame_sites sites;
    struct blame_names names;
    struct blame_generated generated;
    mrc_witness *witness;
    void *witness_context;
    uint64_t batches;
    bool of_instructions;   /* then the data are the code itself */
    bool has_filled;        /* since it last finished */
    struct mrc_tally bench; /* where one call at a time works on rows; it has room for the most */
    double files_checked_s; /* when open files were last seen unchanged; 0 after a batch */
    double misses, misses_placed_by_neighbour; /* at one size, over all batches */
};

/* live.c */

/* Reads /proc/PID/maps if the batch needs it, or it is stale, and there is time. */
void blame_refresh_mappings(struct mrc_collector *collector, struct blame_image *image,
                            const struct mrc_batch *batch);
/* Reads what the runtime has added to its files. `is_last`: it will add no more. */
void blame_refresh_code_names(struct mrc_collector *collector, struct blame_image *image,
                              bool is_last);
void blame_take_observation(struct mrc_collector *collector, struct blame_image *image,
                            const struct blame_observation *seen, const char *text);
unsigned blame_image_root(struct mrc_collector *collector, struct blame_image *image);

/* mappings.c */

void blame_add_mapping(struct mrc_collector *collector, struct blame_image *image,
                       const struct mrc_mapping *mapping);
void blame_observe_mapping(struct mrc_collector *collector, struct blame_image *image,
                           const struct blame_observation *seen, const char *path);
blame_place blame_code_place(struct mrc_collector *collector, struct blame_image *image,
                             uint64_t pc);
/* For an address inside a loaded module, .bss included. */
blame_place blame_data_place(struct mrc_collector *collector, const struct blame_image *image,
                             uint64_t address);

/* moved_text.c */

void blame_find_moved_text(struct mrc_collector *collector, struct blame_image *image);

/* generated.c */

/* Unless `may_wait` for a name, it gives 0 if there is none yet. */
blame_place blame_generated_place(struct mrc_collector *collector, struct blame_image *image,
                                  uint64_t pc, bool may_wait);
uint32_t blame_generated_module(struct mrc_collector *collector);
/* NULL if the place is not in generated code, or has no name yet. */
const char *blame_generated_name(const struct mrc_collector *collector, blame_place place);
void blame_observe_generated(struct mrc_collector *collector, struct blame_image *image,
                             const struct blame_observation *seen, const char *text);
/* Takes the last chance to name an image's code. */
void blame_settle_generated(struct mrc_collector *collector, struct blame_image *image);
void blame_name_generated_late(struct mrc_collector *collector);
void blame_generated_init(struct blame_generated *generated);
void blame_generated_free(struct blame_generated *generated);

/* unwinder.c */

/* `bytes` counts a stack_record and the copy after it. NULL if malformed. */
struct blame_snapshot *blame_snapshot_new(const struct record *record, const void *stack_record,
                                          size_t bytes, size_t most_copied);
/* Gives the places of up to `most` frames, innermost first. If `optional`, it gives none rather
 * than exceed the budget. */
size_t blame_unwind(struct mrc_collector *collector, struct blame_image *image,
                    const struct blame_snapshot *snapshot, bool optional, blame_place *places,
                    size_t most);
/* 0 past the limit, which is lower if `optional`. */
uint32_t blame_path_of(struct blame_unwinder *unwinder, blame_place call, uint32_t caller,
                       bool optional);
static inline struct blame_pair blame_path_at(const struct blame_unwinder *unwinder, uint64_t path)
{
    return ((const struct blame_pair *)unwinder->paths.entries)[path - 1];
}

void blame_unwinder_init(struct blame_unwinder *unwinder);
void blame_unwinder_free(struct blame_unwinder *unwinder);

/* callers.c */

void blame_add_stack(struct mrc_collector *collector, struct blame_image *image,
                     const struct record *record, const void *payload);
void blame_unwind_waiting_stacks(struct mrc_collector *collector, struct blame_image *image);
/* The stacks that held a function, or NULL. They last until more stacks are unwound. */
struct blame_sightings *blame_sightings_of(struct blame_callers *callers, uint32_t image,
                                           blame_place function);
/* A path that the function was seen to be called by. Successive calls take turns. */
uint32_t blame_caller_among(struct blame_sightings *sightings, const struct mrc_batch *batch);
void blame_callers_init(struct blame_callers *callers);
void blame_callers_free(struct blame_callers *callers);

/* heap.c */

void blame_add_allocation(struct mrc_collector *collector, struct blame_image *image,
                          const struct record *record, const void *payload);
void blame_add_release(struct blame_image *image, const struct record *record, const void *payload);
/* The reported block that held an address during a batch, or NULL. */
struct blame_block *blame_block_at(const struct blame_image *image, const struct mrc_batch *batch,
                                   uint64_t address);
/* The sampled block that best stands for those around an address, or NULL. */
struct blame_block *blame_block_near(const struct blame_image *image, const struct mrc_batch *batch,
                                     uint64_t address);
/* The path that allocated a block, or 0. */
uint32_t blame_site_of(struct mrc_collector *collector, struct blame_image *image,
                       struct blame_block *block);
void blame_sites_free(struct blame_sites *sites);

/* objects.c */

enum blame_datum_kind {
    BLAME_DATUM_UNKNOWN,
    BLAME_DATUM_SITE,   /* a path; 0 for the heap at large */
    BLAME_DATUM_GLOBAL, /* the place of a symbol, or of a whole module */
    BLAME_DATUM_STACK,
    BLAME_DATUM_FILE,      /* a module */
    BLAME_DATUM_OTHER,     /* a module that is only a name */
    BLAME_DATUM_ANONYMOUS, /* the logarithm of its mapping's size; 0 if that is small */
    BLAME_DATUM_GO_HEAP,
};

/* A data object that has no name yet. */
struct blame_datum {
    enum blame_datum_kind kind;
    uint64_t which;
    bool by_neighbour;
    uint64_t start; /* the address of the variable or the reported block; otherwise 0 */
};

struct blame_datum blame_datum_at(struct mrc_collector *collector, struct blame_image *image,
                                  const struct mrc_batch *batch, uint64_t address);
mrc_id blame_name_datum(struct mrc_collector *collector, enum blame_datum_kind kind,
                        uint64_t which);

/* fill.c */

/* The place itself if its line is known, and else its function. */
blame_place blame_as_finely_as_known(struct mrc_collector *collector, blame_place place);
/* Asks debuginfod for the debug files of modules that have at least this share of the rows. */
void blame_ask_for_debug_files(struct mrc_collector *collector, const struct mrc_tally *rows,
                               double least_share);

/* frames.c */

/* The frames of one place: its function, then the calls inlined there. None has a caller. */
struct blame_description {
    bool named; /* by a symbol or DWARF */
    size_t count;
    struct mrc_frame frames[];
};

/* Opens a module's DWARF if its share of the misses warrants the time. Gives it, or NULL. */
struct blame_lines *blame_consider_lines(struct mrc_collector *collector, uint32_t module,
                                         double share);
/* NULL if unknown. It lasts until blame_names_trim. */
const struct blame_description *blame_describe(struct mrc_collector *collector, blame_place place);
/* The innermost frame of a place, called by a path. */
mrc_id blame_name_place(struct mrc_collector *collector, blame_place place, uint32_t path);
void blame_names_init(struct blame_names *names);
void blame_names_trim(struct blame_names *names);
void blame_names_forget(struct blame_names *names);

#endif
