/* Prints what the engine's decoder makes of each instruction in a file, as if that began at address
 * 0. It runs on any processor. */
#include <stdio.h>

#include "sampler/burst/aarch64/decode.h"

int main(void)
{
    uint32_t word;
    for (uint64_t pc = 0; fread(&word, sizeof word, 1, stdin); pc += sizeof word) {
        struct instruction is = decode(word, pc);
        const struct access *access = &is.access;
        printf("%u %u %lu %u %u %u %u %u %d %u %u %u\n", is.kind, is.used, is.target, access->form,
               access->base, access->index, access->extend, access->shift, access->offset,
               access->size, access->is_scalable, access->writes);
    }
}
