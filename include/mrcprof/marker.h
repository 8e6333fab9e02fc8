/* Names the phases of a program, for C and C++:
 *
 *     mrc_marker("load");
 *     ...
 *     mrc_marker("solve");
 *     ...
 *     mrc_marker(NULL);
 *
 * A name holds for all threads of the process until the next call. NULL or "" ends it. This header
 * needs no library, and may be copied into a project. Without the profiler a call tests one pointer
 * and returns. It is safe in threads and signal handlers, and leaves errno alone. */
#ifndef MRCPROF_MARKER_H
#define MRCPROF_MARKER_H

#if defined(__ELF__) && defined(__LP64__) && defined(__GNUC__) && \
    (defined(__x86_64__) || defined(__aarch64__))

static __inline__ void mrc_marker(const char *name)
{
    void (*mark)(const char *);
    /* The profiler's preloaded library defines the symbol. A weak reference written in C would be
     * fixed at zero when a program is linked without -fPIE; one through the GOT is not. */
#ifdef __aarch64__
    __asm__(".weak mrcprof_marker_v1\n\t"
            "adrp %0, :got:mrcprof_marker_v1\n\t"
            "ldr %0, [%0, :got_lo12:mrcprof_marker_v1]"
            : "=r"(mark));
#else
    __asm__(".weak mrcprof_marker_v1\n\t"
            "{movq mrcprof_marker_v1@GOTPCREL(%%rip), %0"
            "|mov %0, QWORD PTR [rip + mrcprof_marker_v1@GOTPCREL]}"
            : "=r"(mark));
#endif
    if (mark)
        mark(name);
}

#else

static inline void mrc_marker(const char *name)
{
    (void)name;
}

#endif
#endif
