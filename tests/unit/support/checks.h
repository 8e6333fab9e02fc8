/* cmocka, and a comparison of doubles; its own compares floats. */
#ifndef TESTS_UNIT_SUPPORT_CHECKS_H
#define TESTS_UNIT_SUPPORT_CHECKS_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define assert_near(actual, expected, tolerance) \
    check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)

static inline void check_near(double actual, double expected, double tolerance, const char *what,
                              const char *file, int line)
{
    if (actual != expected && !(fabs(actual - expected) <= tolerance)) {
        print_error("%s is %.12g, not %.12g\n", what, actual, expected);
        _fail(file, line);
    }
}

#endif
