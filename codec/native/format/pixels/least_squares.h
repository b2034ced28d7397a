/* A linear predictor, refitted for every short span of a row to the samples above and beside it.
 *
 * Each span of columns keeps fading sums of products, which may wrap. A few Gauss-Seidel sweeps,
 * started from the last solution, follow the best weights.
 */
#ifndef LACUNA_FORMAT_PIXELS_LEAST_SQUARES_H
#define LACUNA_FORMAT_PIXELS_LEAST_SQUARES_H

#include "bitstream/lanes.h"

enum {
    TAPS = 32,
    TAP_VECTORS = TAPS / LANES,
    TAP_WEIGHT_BITS = 14,
    MOST_PAIRS = 32, /* of samples, in the widest span */
};

/* What a span of columns remembers of one channel. */
typedef struct {
    _Alignas(64) int32_t sums[TAPS + 1][TAPS]; /* of taps times taps, then times the target */
    int32_t weights[TAPS];
    int32_t row;   /* one more than that of the last fit */
    int32_t error; /* a running mean */
} Span;

/* One for each channel. Samples wait in pairs of 16 bits, as many add up faster than one. */
typedef struct {
    _Alignas(64) int32_t sums[TAPS + 1][TAPS];
    int32_t taps[TAPS + MOST_LANES];
    int32_t waiting[MOST_PAIRS][TAPS + MOST_LANES]; /* the taps, then the target */
    int count;                                      /* of the samples that wait */
    Span *span;                                     /* that they belong to */
} Fit;

/* Adds the samples that wait to the sums of their span. */
static void add_waiting(Fit *fit) {
    enum { TOGETHER = LANES == 4 ? 1 : 3 }; /* rows, of 33 */
    int pairs = (fit->count + 1) >> 1;
    for (int first = 0; pairs && first < TAPS + 1; first += TOGETHER) {
        int32_t(*rows)[TAPS] = &fit->span->sums[first];
        Vector sums[TOGETHER * TAP_VECTORS];
        UNROLLED for (int i = 0; i < LENGTH(sums); i++) {
            sums[i] = v_load(&rows[i / TAP_VECTORS][i % TAP_VECTORS * LANES]);
        }
        for (int pair = 0; pair < pairs; pair++) {
            UNROLLED for (int i = 0; i < LENGTH(sums); i++) {
                Vector taps = v_load(&fit->waiting[pair][i % TAP_VECTORS * LANES]);
                sums[i] = v_dot_pairs(sums[i], taps,
                                      v_splat(fit->waiting[pair][first + i / TAP_VECTORS]));
            }
        }
        UNROLLED for (int i = 0; i < LENGTH(sums); i++) {
            v_store(&rows[i / TAP_VECTORS][i % TAP_VECTORS * LANES], sums[i]);
        }
    }
    fit->count = 0;
}

/* 32 numbers of 64 bits, as `v_add_products` takes them: those at even places, then the odd. */
typedef struct {
    Vector halves[2][TAP_VECTORS];
} Slopes;

INLINED void add_to_slopes(Slopes *slopes, const int32_t row[TAPS], int32_t factor) {
    UNROLLED for (int i = 0; i < TAP_VECTORS; i++) {
        Vector sums = v_load(&row[i * LANES]);
        slopes->halves[0][i] = v_add_products(slopes->halves[0][i], sums, v_splat(factor));
        slopes->halves[1][i] = v_add_products(slopes->halves[1][i], v_odd(sums), v_splat(factor));
    }
}

/* Moves the span's weights toward the best for three spans, and fades what it remembers. */
static void refit(Fit *fit, const Span *left, Span *span, const Span *right, int sweeps) {
    enum { RIDGE = 6000, FADE_SHIFT = 3, WEIGHT_LIMIT = 8 << TAP_WEIGHT_BITS };
    for (int i = 0; i < TAPS + 1; i++) {
        UNROLLED for (int at = 0; at < TAPS; at += LANES) {
            Vector own = v_load(&span->sums[i][at]);
            Vector beside = v_add(v_load(&left->sums[i][at]), v_load(&right->sums[i][at]));
            v_store(&fit->sums[i][at], v_add(own, v_shift(beside, 1)));
            v_store(&span->sums[i][at], v_sub(own, v_shift(own, FADE_SHIFT)));
        }
    }
    int32_t steps[TAPS];
    for (int i = 0; i < TAPS; i++) {
        fit->sums[i][i] = (int32_t)((int64_t)fit->sums[i][i] + RIDGE);
        steps[i] = max32(fit->sums[i][i], RIDGE);
    }
    for (int i = 0; i < TAPS; i++) {
        steps[i] = divide(0x1p34, steps[i]);
        span->weights[i] = (3 * span->weights[i] + left->weights[i]) >> 2;
    }
    Slopes slopes;
    UNROLLED for (int i = 0; i < TAP_VECTORS; i++) {
        slopes.halves[0][i] = slopes.halves[1][i] = v_splat(0);
    }
    add_to_slopes(&slopes, fit->sums[TAPS], 1 << TAP_WEIGHT_BITS);
    for (int i = 0; i < TAPS; i++) {
        add_to_slopes(&slopes, fit->sums[i], -span->weights[i]);
    }
    for (int sweep = 0; sweep < sweeps; sweep++) {
        UNROLLED for (int vector = 0; vector < TAP_VECTORS; vector++) {
            for (int lane = 0; lane < LANES; lane++) {
                int64_t held[2][LANES / 2];
                v_store(held[0], slopes.halves[0][vector]);
                v_store(held[1], slopes.halves[1][vector]);
                int i = vector * LANES + lane;
                int64_t move = wrapping_product(held[lane & 1][lane >> 1] >> 10, steps[i]) >> 24;
                int32_t weight = within(span->weights[i] + move, WEIGHT_LIMIT);
                add_to_slopes(&slopes, fit->sums[i], span->weights[i] - weight);
                span->weights[i] = weight;
            }
        }
    }
}

/* The weighted sum of the taps, with `TAP_WEIGHT_BITS` of fraction. */
INLINED int64_t weigh_taps(const Fit *fit) {
    Vector sum = v_splat(0);
    UNROLLED for (int at = 0; at < TAPS; at += LANES) {
        Vector taps = v_load(&fit->taps[at]), weights = v_load(&fit->span->weights[at]);
        sum = v_add_products(v_add_products(sum, taps, weights), v_odd(taps), v_odd(weights));
    }
    int64_t lanes[LANES / 2], total = 0;
    v_store(lanes, sum);
    UNROLLED for (int i = 0; i < LENGTH(lanes); i++) { total += lanes[i]; }
    return total;
}

/* Takes in the taps and `target`, weighted down where the typical `error` is large. That has five
 * bits of fraction more than they do. They end up within 384. */
INLINED void observe_sample(Fit *fit, int32_t target, int32_t error) {
    enum { PRECISION = 32, REACH = 12 };
    int32_t largest = abs32(target);
    for (int i = 0; i < TAPS; i++) {
        largest = max32(largest, abs32(fit->taps[i]));
    }
    int32_t gain = (PRECISION << 25) / (error + 32 * largest / REACH);
    int32_t *waiting = fit->waiting[fit->count >> 1];
    bool is_second = fit->count++ & 1;
    UNROLLED for (int at = 0; at < TAPS + LANES; at += LANES) {
        Vector values = at < TAPS ? v_load(&fit->taps[at]) : v_splat(target);
        values = v_round_shift(v_mul(values, v_splat(gain)), 20);
        v_store(&waiting[at], is_second ? v_add_times(v_load(&waiting[at]), values, 1 << 16)
                                        : v_and(values, v_splat(0xFFFF)));
    }
}

#endif
