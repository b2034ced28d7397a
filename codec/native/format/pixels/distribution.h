/* A sample's distribution: three logistic bumps, placed and shaped by a small trained network. */
#ifndef LACUNA_FORMAT_PIXELS_DISTRIBUTION_H
#define LACUNA_FORMAT_PIXELS_DISTRIBUTION_H

#include "bitstream/logistic.h"
#include "format/pixels/prediction.h"

enum {
    BUMPS = 3,
    MASS_BITS = 30,
    UNIT_GROUP = 32,   /* units whose weights lie together */
    USED_OUTPUTS = 16, /* three for each bump, rounded up to whole vectors */
};

typedef struct {
    int32_t shares[BUMPS], means[BUMPS];
    int64_t sharpness[BUMPS];
    int32_t floor; /* the mass that every value has */
    int32_t mean, top;
    int64_t width; /* of a typical bump */
} Distribution;

/* Divides the inputs by the scale, and squeezes the large ones. An input is within 2^25, and so its
 * quotient within 2^30. */
INLINED void normalise(const Predictor *predictor, int16_t units[SAMPLE_INPUTS]) {
    int32_t gain = (int32_t)((power_of_two(32) / predictor->scale));
    UNROLLED for (int at = 0; at < SAMPLE_INPUTS; at += LANES) {
        Vector far =
            v_clamp(v_scale(v_load(&predictor->inputs[at]), v_splat(gain), 24), -16384, 16384);
        Vector middle = v_clamp(far, -2048, 2048), close = v_clamp(far, -512, 512);
        Vector sum = v_add_times(far, v_add(v_add(close, close), middle), 16);
        v_store_narrow(&units[at], v_round_shift(sum, 6));
    }
}

/* The first `count` units of a layer, by Winograd's inner product, which takes half the
 * multiplications. For an input `a` of the first half and `b` of the second, with weights `v` and
 * `w`,
 *
 *     a v + b w = (a + w) (b + v) - a b - v w.
 *
 * All units share `a b`, and the table's biases hold `v w`. */
INLINED void run_units(const int16_t weights[][2 * UNIT_GROUP], const int32_t *biases,
                       const int16_t *inputs, int input_count, int count, int32_t lowest,
                       int16_t *units) {
    enum { WEIGHT_BITS = 10, LIMIT = 4096 };
    int half = input_count / 2, vectors = min32(count, UNIT_GROUP) / LANES;
    int32_t shared = 0; /* of up to 48 products within 2^24 */
    for (int i = 0; i < half; i++) {
        shared += inputs[i] * inputs[half + i];
    }
    for (int unit = 0; unit < count; unit += UNIT_GROUP, weights += half) {
        Vector sums[UNIT_GROUP / LANES];
        UNROLLED for (int i = 0; i < vectors; i++) { sums[i] = v_load(&biases[unit + i * LANES]); }
        for (int first = 0; first < half / 2; first += 4) {
            UNROLLED for (int pair = first; pair < first + 4; pair++) {
                Vector a = v_splat_pair(&inputs[2 * pair]),
                       b = v_splat_pair(&inputs[half + 2 * pair]);
                UNROLLED for (int i = 0; i < vectors; i++) {
                    Vector v = v_load(&weights[pair][i * SHORT_LANES]);
                    Vector w = v_load(&weights[half / 2 + pair][i * SHORT_LANES]);
                    sums[i] = v_dot_pairs(sums[i], v_add16(a, w), v_add16(b, v));
                }
            }
        }
        UNROLLED for (int i = 0; i < vectors; i++) {
            Vector sum = v_shift(v_sub(sums[i], v_splat(shared)), WEIGHT_BITS);
            v_store_narrow(&units[unit + i * LANES], v_clamp(sum, lowest, LIMIT));
        }
    }
}

static void run_sample_network(const Predictor *predictor, bool is_graphic,
                               int16_t outputs[USED_OUTPUTS]) {
    enum { FIRST = 96, SECOND = 32 };
    const int16_t(*weights)[2 * UNIT_GROUP] = lacuna_pixels_1.weights[is_graphic];
    const int32_t *biases = lacuna_pixels_1.biases[is_graphic];
    int16_t inputs[SAMPLE_INPUTS], first[FIRST], second[SECOND];
    normalise(predictor, inputs);
    run_units(weights, biases, inputs, SAMPLE_INPUTS, FIRST, 0, first);
    weights += SAMPLE_INPUTS / 2 * FIRST / UNIT_GROUP;
    run_units(weights, &biases[FIRST], first, FIRST, SECOND, 0, second);
    run_units(&weights[FIRST / 2], &biases[FIRST + SECOND], second, SECOND, USED_OUTPUTS, -4096,
              outputs);
}

/* Sets the bumps: two near the linear prediction, and one on the blend. */
static void shape_bumps(const Site *site, const Predictor *predictor, int32_t top,
                        Distribution *distribution) {
    enum {
        SHARES = 0,
        LOG_WIDTHS = BUMPS,
        SHIFTS = 2 * BUMPS,
        WIDEST = LENGTH(lacuna_sharpness) - 1
    };
    int16_t outputs[USED_OUTPUTS] = {550, -650, -500, -200, 40, -380}; /* without the network */
    if (site->profile.network) {
        run_sample_network(predictor, site->is_graphic, outputs);
    }
    int64_t scale = predictor->scale, whole = 0, mean = 0, mean_log_width = 0;
    UNROLLED for (int i = 0; i < BUMPS; i++) { whole += squash(outputs[SHARES + i]); }
    int64_t per_share = power_of_two(40) / whole, per_scale = (1 << 30) / predictor->scale + 1;
    UNROLLED for (int i = 0; i < BUMPS; i++) {
        int log_width = clamp32(((outputs[LOG_WIDTHS + i] + 4) >> 3) + WIDEST / 2, 0, WIDEST);
        int64_t shifted = predictor->linear + ((outputs[SHIFTS + i] * scale) >> 8);
        int64_t share = (squash(outputs[SHARES + i]) * per_share) >> 24;
        distribution->shares[i] = (int32_t)share;
        distribution->means[i] = i == BUMPS - 1 ? predictor->blend : (int32_t)shifted;
        distribution->sharpness[i] =
            min64((lacuna_sharpness[log_width] * per_scale) >> 22, power_of_two(32));
        mean += share * distribution->means[i];
        mean_log_width += share * log_width;
    }
    distribution->width = (lacuna_sharpness[WIDEST - (mean_log_width >> 16)] * scale) >> 24;
    distribution->mean = (int32_t)clamp64(mean >> 16, 0, top * INDEX_ONE);
    distribution->floor = (1 << 16) / (top + 1) + 1;
    distribution->top = top;
}

INLINED int32_t whole_mass(const Distribution *distribution) {
    return (1 << MASS_BITS) + (distribution->top + 1) * distribution->floor;
}

/* The mass of the samples under `value`. The tails go to 0 and the top; none is left without. */
INLINED int32_t mass_below(const Distribution *distribution, int32_t value) {
    enum { MIDDLE = 512 << 16 }; /* of the tabled curve */
    if (value <= 0 || value > distribution->top) {
        return value <= 0 ? 0 : whole_mass(distribution);
    }
    int64_t mass = 0;
    UNROLLED for (int i = 0; i < BUMPS; i++) {
        int32_t away = value * INDEX_ONE - INDEX_HALF - distribution->means[i]; /* within 2^28 */
        int32_t place = within((away * distribution->sharpness[i]) >> 11, MIDDLE) + MIDDLE;
        int64_t low = lacuna_logistic[place >> 16], high = lacuna_logistic[(place >> 16) + 1];
        mass += (low + (((high - low) * (place & 0xFFFF)) >> 16)) * distribution->shares[i];
    }
    return (int32_t)(mass >> 16) + value * distribution->floor;
}

#endif
