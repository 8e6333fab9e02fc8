/* The protocols between an agent and the profiler. The product's files are
 * included whole, for their private functions, with the kernel replaced. */
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>

#include "model.h"
#include "protocol/channel.h"

#define SAMPLER_X86_64_SYSTEM_CALL_H
#define SAMPLER_AARCH64_SYSTEM_CALL_H

static unsigned waits;
static void hang_up(void);

/* After two waits the profiler is gone, and an asker abandons its mailbox. */
__attribute__((no_sanitize("thread"))) static long system_call(long number, long a, long b, long c,
                                                               long d, long e, long f)
{
    (void)a, (void)c, (void)d, (void)e, (void)f;
    if (number != SYS_nanosleep && (number != SYS_futex || b != FUTEX_WAIT))
        return 0;
    if (++waits > 2)
        hang_up();
    model_yield();
    return 0;
}

static void *watched_copy(void *to, const void *from, size_t bytes)
{
    model_access(from, bytes, false);
    model_access(to, bytes, true);
    return memcpy(to, from, bytes);
}

static FILE *open_maps(void)
{
    static const char line[] = "1-2\n";
    return fmemopen((void *)line, sizeof line - 1, "r");
}

#define memcpy watched_copy
#define fopen(path, mode) open_maps()
#define WAIT_US ANSWERER_WAIT_US
#include "record/answerer.c" /* NOLINT(bugprone-suspicious-include) */
#undef WAIT_US
#include "sampler/asking.c" /* NOLINT(bugprone-suspicious-include) */
#include "sampler/sender.c" /* NOLINT(bugprone-suspicious-include) */

enum { SECRET = 0x5ec2e7 };

static union {
    struct channel channel;
    uint8_t bytes[CHANNEL_BYTES];
} shared;
static struct mailbox *const mailboxes = (struct mailbox *)(shared.bytes + CHANNEL_HEADER_BYTES);

static void hang_up(void)
{
    atomic_store_explicit(&shared.channel.profiler, 0, memory_order_relaxed);
}

static void connect_sender(void)
{
    waits = 0;
    memset(&shared.channel, 0, sizeof shared.channel);
    shared.channel.profiler = 1;
    sender = (struct sender){.channel = &shared.channel, .image = 1};
    body = (uint8_t *)mailboxes;
    lanes = 1;
}

/* The ring starts full, with a record and padding, so writers use the memory that was just read. */

static struct ring_reader reader;

static bool write_record(uint32_t image, uint32_t number)
{
    struct ring_writer writer;
    if (!ring_begin(&writer, channel_lane(&shared.channel, 0), image, RECORD_MAX_PAYLOAD))
        return false;
    writer.record->type = RECORD_TRACE;
    writer.record->thread = number;
    *(uint32_t *)(writer.record + 1) = SECRET + image + number;
    ring_publish(&writer);
    return true;
}

static void fill_ring(void)
{
    connect_sender();
    reader = (struct ring_reader){.ring = channel_lane(&shared.channel, 0)};
    write_record(3, 0);
    ((struct record *)(reader.ring.data + reader.ring.control->head))->type = RECORD_PADDING;
    reader.ring.control->head = RING_BYTES;
}

static void write_as_first(void)
{
    write_record(1, write_record(1, 0));
}

static void write_as_second(void)
{
    write_record(2, write_record(2, 0));
}

static void read_records(void)
{
    uint32_t expected[4] = {0};
    for (enum ring_state state; (state = ring_peek(&reader)) != RING_EMPTY; ring_consume(&reader)) {
        struct record record = reader.record;
        model_assert(state == RING_READY && record.thread == expected[record.image]++);
        model_assert(*(const uint32_t *)ring_payload(&reader) ==
                     SECRET + record.image + record.thread);
    }
}

/* Two threads ask at once, and one may get the mailbox that the other has just had. */

static void empty_mailboxes(void)
{
    connect_sender();
    for (unsigned at = 0; at < MAILBOXES; at++)
        memset(&mailboxes[at], 0, offsetof(struct mailbox, text) + sizeof(uint64_t));
}

struct asker asker_of(const struct receiver *receiver, const struct question *question)
{
    (void)receiver;
    model_assert(question->flags == SECRET);
    return (struct asker){1, 1};
}

bool receiver_is_mapped_by(const struct receiver *receiver, pid_t pid)
{
    (void)receiver;
    return pid;
}

static void ask(void)
{
    char text[ANSWER_BYTES];
    long bytes = ask_profiler((struct question){.kind = QUESTION_MAPS, .flags = SECRET}, text);
    model_assert(bytes == -1 || (bytes == 4 && text[0] == '1'));
}

static void answer_all(void)
{
    for (int round = 0; round < 2; round++) {
        serve(&(struct answerer){0}, &mailboxes[0]);
        serve(&(struct answerer){0}, &mailboxes[1]);
        model_yield();
    }
}

/* The lanes are unmapped only when no thread can still write to them. */

void unmap_private(void *memory, size_t bytes)
{
    (void)bytes;
    model_access((uint8_t *)memory + lane_offset(0), 4 * sizeof(struct record), true);
}

static void send_one(void)
{
    sender_send(RECORD_TRACE, 1, &(uint32_t){SECRET}, sizeof(uint32_t));
}

const struct scenario scenarios[] = {
    {"ring", fill_ring, {read_records, write_as_first, write_as_second}, 3},
    {"mailboxes", empty_mailboxes, {ask, ask, answer_all}, 1},
    {"disconnection", connect_sender, {send_one, send_one, sender_disconnect}, 2},
    {0},
};
