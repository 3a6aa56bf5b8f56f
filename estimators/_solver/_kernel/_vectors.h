/* The kernel's inner loops. Matrices are lists of contiguous lines of equal length.

   They are in C for the sake of one attribute: where the loader can choose between
   versions of a function, each gets others for processors with AVX2 and AVX-512. So a
   wheel runs on any x86-64. BLAS would choose too, but may start threads for each call. */

#include <math.h>
#include <stddef.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define WIDE __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define WIDE
#endif

/* target += factor * line */
WIDE static void add_scaled(double *__restrict target, double factor,
                            const double *__restrict line, ptrdiff_t length) {
    for (ptrdiff_t i = 0; i < length; i++) target[i] += factor * line[i];
}

/* matrix[k] += factors[k] * line, for each of `count` lines */
WIDE static void add_outer(double *__restrict matrix, const double *factors,
                           ptrdiff_t count, const double *__restrict line,
                           ptrdiff_t length) {
    for (ptrdiff_t k = 0; k < count; k++, matrix += length) {
        const double factor = factors[k];
        if (factor != 0)
            for (ptrdiff_t i = 0; i < length; i++) matrix[i] += factor * line[i];
    }
}

WIDE static double dot(const double *a, const double *b, ptrdiff_t length) {
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
    for (ptrdiff_t i = 0; i < length; i++) sum += a[i] * b[i];
    return sum;
}

/* The least of some values, none of which is NaN. */
WIDE static double least(const double *values, ptrdiff_t length) {
    double found = INFINITY;
#pragma omp simd reduction(min : found) simdlen(8)
    for (ptrdiff_t i = 0; i < length; i++) found = values[i] < found ? values[i] : found;
    return found;
}

/* For each value, the time until it meets an end of its interval: at least 0, and
   infinite if its speed, `direction * rates[i]`, is within `still` of zero. */
WIDE static void arrival_times(double *__restrict times, const double *values,
                               const double *floors, const double *ceilings,
                               const double *rates, double direction, double still,
                               ptrdiff_t length) {
    for (ptrdiff_t i = 0; i < length; i++) {
        const double speed = direction * rates[i], low = floors[i], high = ceilings[i];
        const double time = ((speed > 0 ? high : low) - values[i]) / speed;
        times[i] = fabs(speed) <= still ? INFINITY : time > 0 ? time : 0;
    }
}
