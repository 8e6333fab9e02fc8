/* How code enters the host at a system call. No register is free there, so it runs
 *
 *     stp x16, x17, [sp, #-HOST_FRAME_BYTES]!
 *
 * puts the address of the svc instruction in x17, and branches through x16. The upper half of the
 * frame is never written, because Go keeps data just below the stack pointer. */
#ifndef SAMPLER_AARCH64_HOST_FRAME_H
#define SAMPLER_AARCH64_HOST_FRAME_H

#define HOST_FRAME_BYTES 160

#endif
