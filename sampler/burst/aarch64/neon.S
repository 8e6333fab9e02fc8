/* The inner loop of vector_filter.c. The vector registers are the program's, and the compiler is
 * told to leave them alone, so this saves those that it uses. */

    .text
    .balign 4

.macro move_vectors way, address
    \way {v0.2d-v3.2d}, [\address], 64
    \way {v4.2d-v7.2d}, [\address], 64
    \way {v16.2d-v19.2d}, [\address], 64
    \way {v20.2d-v23.2d}, [\address], 64
.endm

/* Leaves all ones in `tracked` for each of four entries that matches. */
.macro test_four tracked, first, second
    ushl \first\().2d, \first\().2d, v20.2d
    ushl \second\().2d, \second\().2d, v20.2d
    uzp1 \tracked\().4s, \first\().4s, \second\().4s
    and \tracked\().16b, \tracked\().16b, v16.16b
    mul \tracked\().4s, \tracked\().4s, v17.4s
    add \tracked\().4s, \tracked\().4s, v18.4s
    cmhs \tracked\().4s, v19.4s, \tracked\().4s
.endm

/* Makes a mask of eight halfwords from as many entries, for their tags and for their lines. */
.macro test_eight tags, tracked
    ld1 {v0.2d-v3.2d}, [x1], 64
    uzp2 v4.4s, v0.4s, v1.4s
    uzp2 v5.4s, v2.4s, v3.4s
    uzp2 v4.8h, v4.8h, v5.8h
    cmtst \tags\().8h, v4.8h, v4.8h
    test_four v4, v0, v1
    test_four v5, v2, v3
    uzp1 \tracked\().8h, v4.8h, v5.8h
.endm

/* x0: the constants, x1: the entries, x2: how many sixteens of them, x3 and x4: where their bits go,
 * for a match and for a tag. */
    .globl test_sixteens
    .hidden test_sixteens
    .type test_sixteens, %function
test_sixteens:
    .cfi_startproc
    sub sp, sp, 256
    .cfi_adjust_cfa_offset 256
    mov x5, sp
    move_vectors st1, x5
    ld4r {v16.4s-v19.4s}, [x0], 16
    ld1r {v20.2d}, [x0], 8
    ld1r {v21.2d}, [x0]
1:  test_eight v6, v7
    test_eight v22, v23
    uzp1 v6.16b, v6.16b, v22.16b
    uzp1 v7.16b, v7.16b, v23.16b
    and v6.16b, v6.16b, v21.16b
    and v7.16b, v7.16b, v21.16b
    addp v0.16b, v7.16b, v6.16b
    addp v0.16b, v0.16b, v0.16b
    addp v0.16b, v0.16b, v0.16b
    st1 {v0.h}[0], [x3], 2
    st1 {v0.h}[1], [x4], 2
    subs x2, x2, 1
    b.ne 1b
    mov x5, sp
    move_vectors ld1, x5
    mov sp, x5
    .cfi_adjust_cfa_offset -256
    ret
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
