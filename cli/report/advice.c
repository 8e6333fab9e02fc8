#include "cli/report/advice.h"

#include "analysis/profile/library_code.h"

int advised_build(struct advised *advised, const struct report *report, uint64_t cache_bytes)
{
    *advised = (struct advised){.report = report};
    if (report->empty) {
        advised->advice.lack = "No accesses were seen, so there is nothing to advise on.";
        return 0;
    }
    advised->evidence = mrc_evidence_gather(&(struct mrc_chosen_run){
        report->profile, report->selection, report->summary, report->model});
    return advised->evidence ? mrc_advise_from(&advised->advice, advised->evidence, cache_bytes)
                             : -1;
}

void advised_free(struct advised *advised)
{
    mrc_evidence_free(advised->evidence);
    advised->evidence = NULL;
}

struct advice_location advice_locate(const struct mrc_profile *profile, mrc_id frame)
{
    if (!frame)
        return (struct advice_location){"", "", 0};
    const struct mrc_frame *own = &profile->frames[mrc_profile_own_frame(profile, frame) - 1];
    return (struct advice_location){
        profile->frames[mrc_profile_own_function(profile, frame) - 1].function, own->file,
        own->line};
}

const char *advice_object_name(const struct mrc_profile *profile, mrc_id object)
{
    return object ? profile->objects[object - 1].name : NULL;
}
