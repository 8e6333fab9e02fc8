/* What the agent in a target tells the aggregator. The aggregator believes none of it unchecked. */
#ifndef PROTOCOL_RECORDS_H
#define PROTOCOL_RECORDS_H

#include <stdint.h>

enum record_type {
    RECORD_PADDING, /* fills the end of a ring */
    RECORD_PROCESS,
    RECORD_MAPPING,
    RECORD_REFUSAL,
    RECORD_EXITING, /* a target without a launcher waits for its profile */
    RECORD_BURST_BEGIN,
    RECORD_SAMPLES,
    RECORD_SITES,
    RECORD_TRACE,
    RECORD_BURST_END,
    /* These belong to blame, and protocol/blame_records.h describes them. */
    RECORD_STACK,
    RECORD_ALLOCATION,
    RECORD_RELEASE,
    RECORD_MARKER,
    RECORD_DEBUG,    /* see protocol/debug_record.h */
    RECORD_OBSERVED, /* made by blame, not by an agent: see analysis/blame/observation.h */
    RECORD_VISITS,   /* see protocol/visits.h */
    RECORD_EXCERPT,  /* see protocol/excerpts.h */
    RECORD_EXCERPT_SITES,
    RECORD_HUGE_SHARE, /* a float, made by the reader of excerpts for saved bursts */
};

enum { RECORD_ALIGNMENT = 32, RECORD_MAX_PAYLOAD = 60 * 1024 };

struct record {
    uint32_t type;
    uint32_t payload_bytes;
    uint32_t image; /* one program in one process, counted from 1; fork and exec each begin one */
    uint32_t thread;
    uint64_t time_ns; /* by channel_time */
    uint64_t unused;
};

struct process_record {
    uint32_t pid;
    uint32_t forked_from; /* the image whose memory this one began with, or 0 */
    char command[];       /* not terminated; empty after a fork */
};

/* Executable memory, sent before any sample from it. It replaces what it overlaps. */
struct mapping_record {
    uint64_t start, end, file_offset, inode;
    char path[]; /* not terminated; as in /proc/PID/maps, so empty for anonymous memory */
};

/* RECORD_REFUSAL holds a uint32_t: why the agent did not start, or stopped. */
enum refusal {
    REFUSAL_NONE,
    REFUSAL_NO_HOOKS,
    REFUSAL_NO_MEMORY,
    REFUSAL_NO_PROC,
    REFUSAL_UNSUPPORTED_CPU,
    REFUSAL_SANDBOX,
    REFUSAL_RAW_HANDLERS,
    REFUSAL_TIMER_LIMIT,
    REFUSAL_MEMORY_LIMIT,
    /* After these the agent goes on, and sees less. */
    REFUSAL_FEW_TIMERS,
    REFUSAL_LITTLE_MEMORY,
    REFUSAL_COUNT
};

/* Which lines a burst tracks. At level L it is those whose hash has L leading zero bits, so each
 * level's lines are among those of the level before. */
struct line_hash {
    uint32_t multiplier, salt;
};

enum { MAX_LEVEL = 15 };

/* Long bursts all track the same lines, so that one can recapture those of another. The multiplier
 * is the root of two, which spreads adjacent lines evenly. With the golden ratio, they would all
 * fall in one part of a hash table. */
#define RECAPTURE_HASH ((struct line_hash){0x6a09e667, 0x7f4a7c15})

static inline uint32_t hash_line(struct line_hash hash, uint64_t line)
{
    return (uint32_t)line * hash.multiplier + hash.salt;
}

static inline uint32_t level_threshold(unsigned level)
{
    return UINT32_MAX >> level;
}

/* Sent when logging begins, after the probe that times the program. */
struct burst_begin_record {
    uint64_t gap_ns; /* the thread's untraced user time since its last burst */
    uint64_t probe_accesses;
    uint64_t timed_accesses, timed_ns; /* the part of the probe that ran at full speed */
    uint64_t resident_bytes;           /* the program's peak */
    uint64_t page_faults;
    struct line_hash hash;
    uint32_t group; /* bursts of one image that overlap in time and share a hash; 0 for none */
    uint32_t is_long;
};

/* Addresses take 48 bits. */
enum { TAG_SHIFT = 48 };
#define ADDRESS_MASK (((uint64_t)1 << TAG_SHIFT) - 1)

struct sample {
    uint64_t address; /* tagged with the access's place in its stretch */
    uint64_t pc;      /* tagged with SAMPLE_NEAR or nothing */
};

/* At level L, a reuse whose interval is below this times 2^L is too near for any size still being
 * measured. It matters only as the line's latest use, so of a run of them only the last is sent. */
enum { NEAR_INTERVAL = 12 };
#define SAMPLE_NEAR ((uint64_t)1 << TAG_SHIFT)

/* The next stretch of a burst, and its accesses to tracked lines. */
struct samples_record {
    uint32_t accesses, level;
    uint64_t traced_ns; /* spent in translated code */
    struct sample samples[];
};

/* RECORD_TRACE holds every address, as 64-bit words. The first access of each block is tagged with
 * the block's number, from 1. RECORD_SITES names their instructions: it holds the next words of a
 * list of instruction addresses, tagged in the same way. */
struct sites_record {
    uint64_t first; /* where these go in the list */
    uint64_t sites[];
};

enum burst_ending {
    ENDED_AS_PLANNED,
    ENDED_RING_FULL,
    ENDED_UNKNOWN_CODE,
    ENDED_UNKNOWN_INSTRUCTION,
    ENDED_RESTARTABLE_SEQUENCE,
    ENDED_SYSTEM_CALL,
    ENDED_ASLEEP,    /* blocked so long that another thread took its place */
    ENDED_NO_MEMORY, /* for more translated code */
    ENDED_COUNT
};

struct burst_end_record {
    uint64_t added_ns; /* the governor's estimate of what the burst cost */
    uint32_t ending;
    uint32_t translations;           /* of blocks, for the debug log */
    uint64_t warm_accesses, warm_ns; /* of the log, where it did not run code for the first time */
};

#endif
