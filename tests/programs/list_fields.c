/* Prints the member that each instruction is found to access, from its file alone.
 *
 *   list_fields FILE <ADDRESSES
 *
 * Each line of the input is a link-time address in hexadecimal. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "analysis/blame/build_ids.h"
#include "analysis/fields/layout.h"
#include "analysis/fields/programs.h"

static void print_members(struct field_place place)
{
    struct field_layout layout = field_layout_of(place.type);
    uint8_t covered[FIELD_MAX_LEAVES];
    if (!field_cover(&layout, place, 1, covered))
        printf(layout.count ? " %s.?" : " (%s)", place.type->name);
    for (size_t at = 0; at < layout.count; at++)
        if (covered[at])
            printf(" %s.%s", place.type->name, layout.leaves[at].path);
    field_layout_free(&layout);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    struct mrc_profile *profile = mrc_profile_new(64);
    struct field_programs programs = {.profile = profile};
    blame_keep_identity(
        profile, &programs.modules,
        blame_modules_add(&programs.modules, argv[1], &(struct blame_identity){0}, 0));
    for (char line[64]; fgets(line, sizeof line, stdin); putchar('\n')) {
        enum mrc_untyped cause;
        uint64_t code = strtoull(line, NULL, 16);
        struct field_place place = field_access_at(&programs, argv[1], code, &cause).place;
        printf("%" PRIx64, code);
        if (place.type)
            print_members(place);
    }
    field_programs_free(&programs);
    mrc_profile_free(profile);
}
