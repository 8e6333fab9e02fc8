/* What the agent in a target tells the aggregator. The aggregator believes none of it unchecked. */
#ifndef SAMPLER_RECORDS_H
#define SAMPLER_RECORDS_H

#include <stdint.h>

enum record_type {
    RECORD_PADDING, /* fills the end of a ring */
    RECORD_PROCESS,
    RECORD_MAPPING,
    RECORD_REFUSAL,
    RECORD_BURST_BEGIN,
    RECORD_SAMPLES,
    RECORD_TRACE,
    RECORD_BURST_END,
    /* These belong to blame, and sampler/blame_records.h describes them. */
    RECORD_STACK,
    RECORD_ALLOCATION,
    RECORD_RELEASE,
    RECORD_MARKER,
};

enum { RECORD_ALIGNMENT = 32, RECORD_MAX_PAYLOAD = 60 * 1024 };

/* Records of one lane arrive in order; across lanes only `time_ns` orders them. */
struct record {
    uint32_t type;
    uint32_t payload_bytes;
    uint32_t image; /* one program in one process, counted from 1; fork and exec each begin one */
    uint32_t thread;
    uint64_t time_ns; /* CLOCK_MONOTONIC */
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

#endif
