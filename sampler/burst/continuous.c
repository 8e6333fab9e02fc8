#include "sampler/burst/continuous.h"

#include <string.h>

#include "sampler/burst/log.h"
#include "sampler/sender.h"

enum {
    /* Accesses that may wait to be sent. Threads take turns in the shared view by records. */
    MOST_UNSENT_ALONE = (1 << 18) - 2 * LOG_ENTRIES, /* a record is then thinned as one piece */
    MOST_UNSENT_AMONG_THREADS = 1 << 15,
    /* A thread that is killed loses what it has not sent, so that stays a small part of its run. */
    RUN_PER_UNSENT = 1024,
};

_Static_assert(LOG_ENTRIES + LOG_SLACK <= MIN(MOST_FILTERED, MOST_THINNED),
               "a whole log can be thinned");

/* Each log has been thinned by itself. A record of the whole run spans many. */
static void thin_record(struct slot *slot)
{
    enum { WORDS = sizeof(struct visit) / sizeof(uint64_t), ONE_PIECE = 16 };
    struct follower *follower = &slot->continuous.followers[WHOLE_RUN_TIER];
    struct visit *visits = slot->continuous.visits[WHOLE_RUN_TIER];
    uint16_t words[MOST_VISITS];
    for (size_t at = 0; at < follower->count; at++)
        words[at] = (uint16_t)(at * WORDS);
    follower->count = thin_matches(&slot->continuous.thinning, (const uint64_t *)visits, words,
                                   follower->count, sender.settings.line_shift, ONE_PIECE);
    for (size_t at = 0; at < follower->count; at++)
        visits[at] = visits[words[at] / WORDS];
}

static bool send(struct slot *slot, unsigned tier, uint64_t position)
{
    struct follower *follower = &slot->continuous.followers[tier];
    if (position <= follower->sent)
        return true;
    if (tier == WHOLE_RUN_TIER)
        thin_record(slot);
    follower->visits += follower->count;
    size_t bytes = follower->count * sizeof(struct visit);
    struct visits_record header = {
        .tier = (uint8_t)tier,
        .level = (uint8_t)follower->plan.level,
        .flags = (follower->sent == follower->plan.start ? VISITS_BEGIN_STRETCH : 0) |
                 (position == follower->plan.end ? VISITS_END_STRETCH : 0),
        .accesses = (uint32_t)(position - follower->sent),
        .period = follower->plan.period,
        .hash = follower->plan.hash};
    follower->sent = position;
    follower->count = 0;
    struct ring_writer writer;
    struct visits_record *record =
        sender_begin(&writer, RECORD_VISITS, slot->continuous.tid, sizeof *record + bytes);
    if (!record)
        return false;
    *record = header;
    memcpy(record->visits, slot->continuous.visits[tier], bytes);
    sender_publish(&writer);
    return true;
}

static void plan_stretch(struct continuous *continuous, unsigned tier)
{
    struct follower *follower = &continuous->followers[tier];
    struct stretch_plan plan =
        schedule_next(&continuous->schedule, tier, &follower->plan, follower->visits);
    *follower = (struct follower){.plan = plan, .sent = plan.start};
}

static void begin_thread(struct continuous *continuous, uint32_t tid)
{
    continuous->tid = tid;
    continuous->position = 0;
    continuous->schedule = (struct schedule){0};
    memset(continuous->followers, 0, sizeof continuous->followers);
    for (unsigned tier = 0; tier < STRETCH_TIERS; tier++)
        plan_stretch(continuous, tier);
    /* A program may go through millions of threads, so only its first begins with every line. */
    continuous->followers[WHOLE_RUN_TIER].plan =
        (struct stretch_plan){.end = UINT64_MAX,
                              .hash = sender.settings.whole_run_hash,
                              .level = threads_used() > 1 ? tier_at(WHOLE_RUN_TIER).level : 0};
}

/* The whole-run tier alone has so few visits that searching for each one's tag costs less. */
static uint8_t *tags_to_find(struct slot *slot, size_t count)
{
    struct continuous *continuous = &slot->continuous;
    uint8_t *tagged = slot->tagged + sizeof(uint64_t);
    bool has_stretch = false;
    for (unsigned tier = 0; tier < STRETCH_TIERS; tier++)
        has_stretch |= continuous->followers[tier].plan.start < continuous->position + count;
    if (!has_stretch && !continuous->searches_for_tags)
        memset(tagged, UINT8_MAX, sizeof slot->tagged - sizeof(uint64_t));
    continuous->searches_for_tags = !has_stretch;
    return has_stretch ? tagged : NULL;
}

/* Lists the entries of a part of the log that a tier must see, counted from `first`. */
static size_t find_visits(struct slot *slot, unsigned tier, size_t first, size_t count)
{
    const uint64_t *entries = slot->entries + first;
    struct follower *follower = &slot->continuous.followers[tier];
    struct filter filter = {follower->plan.hash, level_threshold(follower->plan.level),
                            sender.settings.line_shift};
    size_t found = filter_fastest()(&filter, entries, count, slot->matches,
                                    tier == WHOLE_RUN_TIER ? tags_to_find(slot, count) : NULL);
    follower->matches += found;
    if (!tier || found <= 2)
        return found;
    unsigned piece_bits = MIN((unsigned)__builtin_ctzll(tier_shortest(tier)), 16);
    return thin_matches(&slot->continuous.thinning, entries, slot->matches, found,
                        filter.line_shift, piece_bits);
}

static bool follow(struct slot *slot, unsigned tier, size_t first, size_t count)
{
    struct continuous *continuous = &slot->continuous;
    struct follower *follower = &continuous->followers[tier];
    size_t found = find_visits(slot, tier, first, count);
    for (size_t at = 0; at < found; at++) {
        size_t index = first + slot->matches[at];
        uint64_t position = continuous->position + index;
        if (follower->count == MOST_VISITS && !send(slot, tier, position))
            return false;
        continuous->visits[tier][follower->count++] =
            visit_make(slot->entries[index], pc_of(slot, index), position - follower->sent);
    }
    return true;
}

static bool follow_stretches(struct slot *slot, unsigned tier, uint64_t log_end)
{
    struct follower *follower = &slot->continuous.followers[tier];
    uint64_t log_start = slot->continuous.position;
    while (follower->plan.start < log_end) {
        uint64_t start = MAX(follower->plan.start, log_start),
                 end = MIN(follower->plan.end, log_end);
        if (!follow(slot, tier, start - log_start, end - start))
            return false;
        if (end < follower->plan.end)
            break;
        if (!send(slot, tier, end))
            return false;
        plan_stretch(&slot->continuous, tier);
    }
    return true;
}

static bool send_whole_run_if_due(struct slot *slot, bool log_was_full)
{
    struct follower *follower = &slot->continuous.followers[WHOLE_RUN_TIER];
    uint64_t end = slot->continuous.position;
    uint64_t most = threads_used() > 1 ? MOST_UNSENT_AMONG_THREADS : MOST_UNSENT_ALONE;
    bool sheds = schedule_sheds_lines(follower->plan.level, follower->matches, follower->visits);
    /* A log that is not full comes before a system call, in which the thread may sleep for ever. */
    if (!sheds && log_was_full && end - follower->sent < MIN(end / RUN_PER_UNSENT, most))
        return true;
    bool sent = send(slot, WHOLE_RUN_TIER, end);
    if (sheds) {
        follower->plan.level++;
        follower->matches = follower->visits = 0;
    }
    return sent;
}

bool continuous_take_log(struct slot *slot, size_t count)
{
    struct continuous *continuous = &slot->continuous;
    if (continuous->tid != slot->thread->tid)
        begin_thread(continuous, slot->thread->tid);
    uint64_t end = continuous->position + count;
    if (count) {
        /* The whole-run tier comes first, since its filter also finds the tags. */
        if (!follow(slot, WHOLE_RUN_TIER, 0, count))
            return false;
        for (unsigned tier = 0; tier < STRETCH_TIERS; tier++)
            if (!follow_stretches(slot, tier, end))
                return false;
        slot->burst.next_site = site_of(slot, count - 1) + 1;
    }
    continuous->position = end;
    return send_whole_run_if_due(slot, count >= LOG_ENTRIES);
}

void continuous_flush(struct slot *slot)
{
    for (unsigned tier = 0; tier < TIERS; tier++)
        send(slot, tier, slot->continuous.position);
}
