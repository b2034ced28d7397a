/* The format's arithmetic, without undefined behaviour.
 *
 * Its `>>` and `//` round down. C's `/` does not, so numbers that may be negative go through
 * `floor_divide`; and C may not shift them left, so they are multiplied instead.
 */
#ifndef LACUNA_INTEGERS_H
#define LACUNA_INTEGERS_H

#include <stdint.h>

_Static_assert((-3 >> 1) == -2, "a right shift must round down");
_Static_assert((int32_t)UINT32_MAX == -1, "a conversion to a signed type must wrap");

#if defined(__SANITIZE_ADDRESS__)
#define IS_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define IS_SANITIZED
#endif
#endif

/* INLINED copies a function into callers that give it constants; UNROLLED then lets the loops over
 * those keep their sums in registers. With a sanitizer's checks, the copies take minutes. */
#if defined(__clang__) && !defined(IS_SANITIZED)
#define INLINED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("unroll")
#elif defined(__GNUC__) && !defined(IS_SANITIZED)
#define INLINED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 32")
#else
#define INLINED static inline
#define UNROLLED
#endif

#ifdef __GNUC__
#define PREFETCH(place) __builtin_prefetch(place)
#else
#define PREFETCH(place) ((void)(place))
#endif

#define LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))

INLINED int32_t min32(int32_t a, int32_t b) { return a < b ? a : b; }
INLINED int32_t max32(int32_t a, int32_t b) { return a > b ? a : b; }
INLINED int32_t abs32(int32_t value) { return value < 0 ? -value : value; }
INLINED int64_t min64(int64_t a, int64_t b) { return a < b ? a : b; }
INLINED int64_t max64(int64_t a, int64_t b) { return a > b ? a : b; }
INLINED int64_t abs64(int64_t value) { return value < 0 ? -value : value; }

INLINED int32_t clamp32(int32_t value, int32_t lowest, int32_t highest) {
    return min32(max32(value, lowest), highest);
}

INLINED int64_t clamp64(int64_t value, int64_t lowest, int64_t highest) {
    return min64(max64(value, lowest), highest);
}

/* `value` held to ±`limit`. */
INLINED int32_t within(int64_t value, int32_t limit) {
    return (int32_t)clamp64(value, -limit, limit);
}

/* `divisor` is positive, here and in `ceil_divide`. */
INLINED int64_t floor_divide(int64_t value, int64_t divisor) {
    return value / divisor - (value % divisor < 0);
}

/* Of numbers from 0 to 2^53, for which doubles give the exact quotient. Unlike `/`, it can be
 * vectorised. */
INLINED int32_t divide(double value, double divisor) { return (int32_t)(value / divisor); }

INLINED int32_t ceil_divide(int32_t value, int32_t divisor) {
    return (value + divisor - 1) / divisor;
}

INLINED int64_t power_of_two(int bits) { return INT64_C(1) << bits; }

/* `value >> bits`, to the nearest. */
INLINED int64_t round_shift(int64_t value, int bits) {
    return (value + power_of_two(bits - 1)) >> bits;
}

INLINED int64_t wrapping_product(int64_t a, int64_t b) {
    return (int64_t)((uint64_t)a * (uint64_t)b);
}

/* The number of binary digits; 0 for a value that is not positive. */
INLINED int bit_length(int64_t value) {
#ifdef __GNUC__
    return value > 0 ? 64 - __builtin_clzll((uint64_t)value) : 0;
#else
    int length = 0;
    while ((value >> length) > 0) {
        length++;
    }
    return length;
#endif
}

/* Of a positive number, rounded down. */
INLINED int floor_log2(int64_t value) { return bit_length(value | 1) - 1; }

static inline int64_t floor_root(int64_t value) {
    int64_t root = 0;
    for (int64_t bit = power_of_two(bit_length(value) / 2); bit; bit >>= 1) {
        root += (root + bit) * (root + bit) <= value ? bit : 0;
    }
    return root;
}

INLINED int64_t sum_of(const int32_t *values, int count) {
    int64_t sum = 0;
    for (int i = 0; i < count; i++) {
        sum += values[i];
    }
    return sum;
}

#endif
