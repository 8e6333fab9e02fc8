/* A profile in memory. Every input becomes one, and every report and model reads one. */
#ifndef ANALYSIS_PROFILE_PROFILE_H
#define ANALYSIS_PROFILE_PROFILE_H

#include <stdbool.h>

#include "analysis/core/footprint.h"
#include "base/error.h"

/* Blame is kept at cache sizes of 2^0 to 2^24 lines. */
enum { MRC_BLAME_SIZES = 25 };

/* Limits that keep an endless recording small. Past one, adding fails as if memory had run out,
 * except that a long name is cut, and further processes share an entry per command, with pid 0. */
enum {
    MRC_MAX_FACTS = 4096,
    MRC_MAX_NAME_BYTES = 16384,
    MRC_MAX_TEXT_BYTES = 24 << 20, /* all names together */
    MRC_MAX_ENTRIES = 1 << 18,     /* frames, objects or markers */
    MRC_MAX_PROCESSES = 1 << 16,
};

/* An id is an index into the profile's table plus one; 0 means none or unknown. */
typedef uint32_t mrc_id;

/* Replaces an id with the one in its place in a list. Returns whether that is another. */
static inline bool mrc_renumber(mrc_id *id, const mrc_id *new_ids)
{
    mrc_id old = *id;
    *id = new_ids[old];
    return *id != old;
}

struct mrc_process {
    uint32_t pid;
    char *host, *command;
};

/* One frame of a call stack. An inlined function is a frame of its own. */
struct mrc_frame {
    char *function; /* demangled; "module+0xOFFSET" when stripped */
    char *file;     /* "" when unknown */
    char *module;
    uint32_t line;
    bool inlined;  /* into its caller */
    mrc_id caller; /* always an earlier frame */
};

enum mrc_object_kind {
    MRC_OBJECT_HEAP,
    MRC_OBJECT_GLOBAL,
    MRC_OBJECT_STACK,
    MRC_OBJECT_FILE,
    MRC_OBJECT_OTHER
};

struct mrc_object {
    enum mrc_object_kind kind;
    char *name;
    mrc_id allocated_at; /* a frame, for heap objects */
};

struct mrc_blame {
    mrc_id frame;    /* the access */
    mrc_id previous; /* the frame that used the line before */
    mrc_id object;
    float misses[MRC_BLAME_SIZES]; /* in accesses of the whole run, as `accesses` below */
};

/* Of the caches whose ways are one page each, so that virtual addresses decide their sets. */
enum { MRC_REAL_SETS = 64, MRC_REAL_WAYS = 16 };

struct mrc_set_misses {
    double accesses;              /* that went through those caches */
    double misses[MRC_REAL_WAYS]; /* with 1, 2, ... ways */
};

/* A stretch of time of one thread, or of all threads of a process in the shared view. */
struct mrc_segment {
    uint64_t start_ns, end_ns; /* since the profile began; both 0 for input without a clock */
    enum mrc_view view;
    mrc_id process;
    uint32_t thread; /* 0: several, or none */
    mrc_id marker;   /* the name that the program gave this stretch */
    double accesses; /* those it stands for: its weight */
    double observed; /* those that were seen */
    double cpu_s;
    double samples;    /* independent estimates (bursts) behind it; 0 when exact */
    double data_lines; /* the most distinct lines known to be in use */
    struct mrc_curve curves[MRC_MODELS];
    struct mrc_footprint footprint;
    struct mrc_histogram intervals;  /* totals `accesses` */
    struct mrc_histogram distances;  /* each minus one; empty unless measured */
    struct mrc_set_misses real_sets; /* zeros, but for instructions under `full` */
    size_t blame_count;
    struct mrc_blame *blame;
};

static inline uint64_t mrc_segment_middle(const struct mrc_segment *segment)
{
    return segment->start_ns / 2 + segment->end_ns / 2;
}

struct mrc_fact {
    char *key, *value;
};

struct mrc_profile {
    /* Bytes per line, the unit of every size in the profile; 1 when the data are keys or bytes. */
    uint32_t line_bytes;
    size_t fact_count, process_count, frame_count, object_count, marker_count, segment_count;
    struct mrc_fact *facts;
    struct mrc_process *processes;
    struct mrc_frame *frames;
    struct mrc_object *objects;
    char **markers;
    struct mrc_segment *segments; /* in no particular order */
    size_t excerpt_count;
    struct mrc_excerpt *excerpts;    /* likewise; see analysis/profile/excerpt.h */
    struct mrc_profile_index *index; /* private: what the functions below look things up in */
};

struct mrc_profile *mrc_profile_new(uint32_t line_bytes);
void mrc_profile_free(struct mrc_profile *profile);

/* Facts describe the run. docs/profile-format.md lists the keys. A key that starts with "warning."
 * or "note." holds a sentence that every report shows; one that starts with "count." holds a
 * number that adds up when profiles merge. Setting a key again replaces its value. */
int mrc_profile_set(struct mrc_profile *profile, const char *key, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void mrc_profile_unset(struct mrc_profile *profile, const char *key);
const char *mrc_profile_text(const struct mrc_profile *profile, const char *key); /* or NULL */
double mrc_profile_number(const struct mrc_profile *profile, const char *key, double otherwise);
/* Whether its sizes count keys, and not bytes. */
bool mrc_profile_counts_keys(const struct mrc_profile *profile);

/* These copy their strings, return the id of an equal entry if there is one, and give 0 when
 * memory runs out. */
mrc_id mrc_profile_add_process(struct mrc_profile *profile, const struct mrc_process *process);
mrc_id mrc_profile_add_frame(struct mrc_profile *profile, const struct mrc_frame *frame);
mrc_id mrc_profile_add_object(struct mrc_profile *profile, const struct mrc_object *object);
mrc_id mrc_profile_add_marker(struct mrc_profile *profile, const char *name);

/* The frame of the function that a frame's code was compiled into: itself, unless it is inlined. */
mrc_id mrc_profile_outer_frame(const struct mrc_profile *profile, mrc_id frame);

/* Takes over what the segment points to, even on failure, and zeroes it. */
int mrc_profile_add_segment(struct mrc_profile *profile, struct mrc_segment *segment);

/* Adds `from` to `into`, which may be all zeros: counts add up, curves average by accesses. A
 * model that either lacks is dropped; process, thread and marker become 0 where they differ. For
 * many segments, analysis/profile/sum.h is faster. */
int mrc_segment_merge(struct mrc_segment *into, const struct mrc_segment *from);
void mrc_segment_free(struct mrc_segment *segment);

#endif
