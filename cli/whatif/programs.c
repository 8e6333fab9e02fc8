#include "cli/whatif/programs.h"

#include <stdarg.h>
#include <stdlib.h>

#include "analysis/profile/kind.h"
#include "analysis/store/store.h"
#include "cli/message.h"
#include "cli/report/json.h"
#include "cli/report/text.h"

void programs_warn(struct programs *programs, const char *format, ...)
{
    char *text;
    va_list values;
    va_start(values, format);
    if (vasprintf(&text, format, values) >= 0) {
        json_array_append_new(programs->warnings, json_text(text));
        free(text);
    }
    va_end(values);
}

/* What makes a profile's own report doubtful makes every answer built on it doubtful. */
static void inherit_warnings(struct programs *programs, const struct mrc_profile *profile,
                             const char *path)
{
    struct report report;
    if (report_build(&report, profile, NULL, NULL))
        return;
    const struct mrc_notice *notice;
    for (size_t at = 0; (notice = mrc_report_notice(report.results, at)) && notice->is_warning;
         at++)
        programs_warn(programs, "%s: %s", path, notice->text);
    if (mrc_profile_text(profile, "predicted.method"))
        programs_warn(programs, "%s is itself a prediction.", path);
    report_free(&report);
}

static int load_one(struct programs *programs, const char *path, enum mrc_model model)
{
    struct mrc_error error;
    struct mrc_profile *profile = mrc_profile_load(path, &error);
    if (!profile)
        return fail("%s", error.message);
    int status = 0;
    if (programs->count &&
        mrc_check_same_kind(programs->paths[0], programs->programs->holds_instructions, path,
                            mrc_profile_holds_instructions(profile), &error))
        status = fail("%s", error.message);
    else if (programs->count && mrc_profile_counts_keys(profile) != programs->programs->counts_keys)
        status = fail("only one of %s and %s measures caches in keys, so their sizes do not "
                      "compare; import both with --bytes, or neither",
                      programs->paths[0], path);
    else if (programs->count && profile->line_bytes != programs->line_bytes)
        status = fail("the profiles have different line sizes: %u bytes in %s and %u in %s; record "
                      "or import them with the same --line",
                      programs->line_bytes, programs->paths[0], profile->line_bytes, path);
    else if (mrc_program_from_profile(&programs->programs[programs->count], profile, model, &error))
        status = fail("%s: %s", path, error.message);
    if (!status) {
        programs->count++;
        programs->line_bytes = profile->line_bytes;
        inherit_warnings(programs, profile, path);
    }
    mrc_profile_free(profile);
    return status;
}

/* The most accurate model that they all hold. What cannot be read is reported when it is loaded. */
static enum mrc_model common_model(const struct arguments *arguments)
{
    bool all_hold_distances = true, all_hold_footprints = true, any_prefers_distances = false;
    for (int at = 0; at < arguments->operand_count; at++) {
        struct mrc_profile *profile = mrc_profile_load(arguments->operands[at], NULL);
        for (size_t index = 0; profile && index < profile->segment_count; index++) {
            const struct mrc_segment *segment = &profile->segments[index];
            if (!(segment->accesses > 0))
                continue;
            all_hold_distances &= segment->curves[MRC_MODEL_DISTANCE].count > 0;
            all_hold_footprints &= segment->curves[MRC_MODEL_FOOTPRINT].count > 0;
            any_prefers_distances |= mrc_best_model(segment) == MRC_MODEL_DISTANCE;
        }
        mrc_profile_free(profile);
    }
    return all_hold_distances && any_prefers_distances ? MRC_MODEL_DISTANCE
           : all_hold_footprints                       ? MRC_MODEL_FOOTPRINT
                                                       : MRC_MODELS;
}

int programs_load(struct programs *programs, const struct arguments *arguments)
{
    int model = MRC_MODELS, status = 0;
    *programs =
        (struct programs){.paths = arguments->operands,
                          .programs = calloc(arguments->operand_count, sizeof *programs->programs),
                          .warnings = json_array()};
    if (!programs->programs || !programs->warnings)
        return fail("out of memory");
    if (!option_choice(arguments, "model", MODEL_NAMES, &model))
        return STATUS_USAGE;
    if (model == MRC_MODELS && arguments->operand_count > 1)
        model = (int)common_model(arguments);
    for (int at = 0; at < arguments->operand_count && !status; at++)
        status = load_one(programs, arguments->operands[at], model);
    return status;
}

void programs_free(struct programs *programs)
{
    for (size_t at = 0; at < programs->count; at++)
        mrc_program_free(&programs->programs[at]);
    free(programs->programs);
    json_decref(programs->warnings);
}

void programs_print_warnings(const struct programs *programs)
{
    for (size_t at = 0; at < json_array_size(programs->warnings); at++)
        print_wrapped(stdout, text_width(stdout), "Warning: %s",
                      json_string_value(json_array_get(programs->warnings, at)));
}

struct label programs_size_label(const struct programs *programs, double lines)
{
    return programs->programs->counts_keys ? count_label(lines)
                                           : size_label(lines * programs->line_bytes);
}

bool option_wants_json(const struct arguments *arguments, bool *json)
{
    static const char *const formats[] = {"text", "json", NULL};
    int format = 0;
    bool valid = option_choice(arguments, "format", formats, &format);
    *json = format == 1;
    return valid;
}
