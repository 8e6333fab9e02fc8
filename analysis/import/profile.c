#include "analysis/import/profile.h"

#include <inttypes.h>

#include "analysis/import/pass.h"
#include "analysis/models/object_sizes.h"
#include "analysis/profile/kind.h"
#include "base/label.h"

static int describe_reading(struct mrc_profile *profile, const struct mrc_trace *trace)
{
    const struct mrc_trace_facts *facts = trace->facts;
    return mrc_profile_set(profile, "source", "trace") |
           mrc_profile_set(profile, "command", "%s", trace->name) |
           mrc_profile_set(profile, "unit",
                           trace->options.sizes || facts->addresses ? "bytes" : "keys") |
           mrc_profile_set(profile, "trace.type", "%s", mrc_type_names[facts->type]) |
           mrc_profile_set(profile, "trace.reading", "%s%s%s", facts->description,
                           *facts->choice ? "; " : "", facts->choice);
}

static int describe_method(struct mrc_profile *profile, const struct mrc_trace *trace,
                           const struct mrc_import_options *options)
{
    enum { ENOUGH_SAMPLED_KEYS = 200 };
    bool approximate = mrc_import_approximates(options);
    double rate = trace->totals.sample_rate;
    int failed = mrc_profile_set(profile, "trace.method",
                                 approximate ? "approximate"
                                 : rate < 1  ? "sampled"
                                             : "exact");
    if (trace->facts->has_instructions)
        failed |= mrc_profile_set(profile, MRC_ACCESSES_FACT, "%s",
                                  mrc_accesses_names[trace->options.accesses]);
    if (approximate)
        failed |= mrc_profile_set(profile, "note.trace",
                                  "Reuse distances were approximated; the true curve lies "
                                  "between low and high.");
    if (rate < 1)
        failed |= mrc_profile_set(profile, "note.trace", "%s of the keys were sampled.",
                                  percent_label(rate).text);
    if (rate < 1 && trace->totals.distinct * rate < ENOUGH_SAMPLED_KEYS)
        failed |= mrc_profile_set(profile, "warning.trace_sample",
                                  "So few keys were sampled that even the bounds are rough; "
                                  "sample more, or import the trace exactly.");
    if (options->warm_up)
        failed |= mrc_profile_set(
            profile, "note.trace_warm_up",
            "The first %" PRIu64 " accesses warmed the cache, and do not count.", options->warm_up);
    return failed;
}

static int record_doubts(struct mrc_profile *profile, const struct mrc_pass *pass)
{
    enum { TELLING_ACCESSES = 8 };
    const struct mrc_trace *trace = pass->trace;
    const struct mrc_trace_facts *facts = trace->facts;
    double accesses = (double)trace->delivered;
    int failed = 0;
    /* A stream of new addresses or blocks is common, and the sample's count of keys is rough. */
    if (!facts->addresses && !facts->blocks && accesses >= TELLING_ACCESSES &&
        trace->totals.distinct >= (trace->totals.sample_rate < 1 ? 0.9 : 0.99) * accesses)
        failed |=
            mrc_profile_set(profile, "warning.trace_reuse",
                            "Nearly every access is to a new key, so no cache hits. If the "
                            "values hold a time or a serial number, choose the key with "
                            "--column and --separator; if they are addresses, give --addresses.");
    if (*facts->doubt)
        failed |= mrc_profile_set(profile, "warning.trace_reading", "%s", facts->doubt);
    if (pass->empty_requests)
        failed |= mrc_profile_set(profile, "warning.trace_sizes",
                                  "%" PRIu64 " of the requests had size 0, as misses do in some "
                                  "traces. Their objects then take no room, so the curve may be "
                                  "too low; remove those rows, or fill in their sizes.",
                                  pass->empty_requests);
    if (facts->bad_lines)
        failed |= mrc_profile_set(profile, "warning.trace_lines",
                                  "%" PRIu64 " of the trace's lines were malformed and left out.",
                                  facts->bad_lines);
    return failed;
}

static int measure(struct mrc_pass *pass, struct mrc_segment *segment, struct mrc_error *error)
{
    struct mrc_trace *trace = pass->trace;
    if (mrc_pass_take(pass, UINT64_MAX, segment, error))
        return -1;
    if (!segment->accesses)
        return mrc_fail(error, "%s: --warm-up leaves none of its %" PRIu64 " accesses", trace->name,
                        trace->delivered);
    if (!segment->observed)
        return mrc_fail(error, "%s: none of its keys was sampled; raise --sample-rate",
                        trace->name);
    trace->totals = (struct mrc_import_totals){.distinct = pass->distinct,
                                               .sample_rate = pass->method->sample_rate,
                                               .largest_object = pass->largest_object};
    return mrc_curve_copy(&trace->totals.byte_curve, &pass->method->byte_curve)
               ? mrc_fail(error, "out of memory")
               : 0;
}

static struct mrc_profile *assemble(const struct mrc_pass *pass,
                                    const struct mrc_import_options *options,
                                    struct mrc_segment *segment, struct mrc_error *error)
{
    const struct mrc_trace *trace = pass->trace;
    struct mrc_object_sizes objects = {.segment = segment,
                                       .distinct = pass->distinct,
                                       .requested_bytes = pass->method->requested_bytes,
                                       .byte_curve = &trace->totals.byte_curve,
                                       .cache_sizes = pass->sizes,
                                       .cache_size_count = options->cache_size_count};
    struct mrc_profile *profile = mrc_profile_new(1u << trace->facts->line_shift);
    if (profile && !describe_reading(profile, trace) && !describe_method(profile, trace, options) &&
        !record_doubts(profile, pass) &&
        !(trace->options.sizes && mrc_record_object_sizes(profile, &objects)) &&
        !mrc_profile_add_segment(profile, segment))
        return profile;
    mrc_profile_free(profile);
    mrc_fail(error, "out of memory");
    return NULL;
}

struct mrc_profile *mrc_profile_of_trace(struct mrc_trace *trace,
                                         const struct mrc_import_options *options,
                                         struct mrc_error *error)
{
    struct mrc_pass pass;
    struct mrc_segment segment = {0};
    struct mrc_profile *profile = NULL;
    if (!mrc_pass_begin(&pass, trace, options, error) && !measure(&pass, &segment, error))
        profile = assemble(&pass, options, &segment, error);
    mrc_segment_free(&segment);
    mrc_pass_end(&pass);
    return profile;
}
