/* Why an access is not blamed on a member of a struct. */
#ifndef ANALYSIS_FIELDS_UNTYPED_H
#define ANALYSIS_FIELDS_UNTYPED_H

enum mrc_untyped {
    MRC_UNTYPED_SCALAR, /* its type is known, and has no members to tell apart */
    MRC_UNTYPED_NO_DEBUG_INFO,
    MRC_UNTYPED_OTHER_FILE, /* the program is gone, or is no longer the one that ran */
    MRC_UNTYPED_NO_DECODER,
    MRC_UNTYPED_NO_VARIABLE,
    MRC_UNTYPED_NO_POSITION, /* the struct is known, but not the place in it */
    MRC_UNTYPED_STACK,
    MRC_UNTYPED_NOT_SEEN, /* by any excerpt */
    MRC_UNTYPED_CAUSES
};

#endif
