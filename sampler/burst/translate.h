/* Finds or makes the translation of the code at a slot's pc. Call cache_reserve before. */
#ifndef SAMPLER_BURST_TRANSLATE_H
#define SAMPLER_BURST_TRANSLATE_H

#include "sampler/burst/slot.h"

/* Links the exit that led here, if that is given, or else the indirect branch that did, so that
 * the engine is not needed next time. If there is no translation, it says why and gives NULL. */
const struct block *translate(struct slot *slot, const struct exit *from,
                              enum burst_ending *refusal);

#endif
