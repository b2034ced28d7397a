/* What a sample's neighbours say of it: two predictions, a typical error, and the network's inputs.
 *
 * Colour is predicted in three planes: the first channel, and each other channel less the first.
 * Predictions and errors are in 64ths of an index, and so within 2^22.
 */
#ifndef LACUNA_FORMAT_PIXELS_PREDICTION_H
#define LACUNA_FORMAT_PIXELS_PREDICTION_H

#include "format/pixels/least_squares.h"
#include "format/pixels/neighbourhood.h"

enum {
    FRACTION_BITS = 6,
    INDEX_ONE = 1 << FRACTION_BITS,
    INDEX_HALF = INDEX_ONE / 2,
    SAMPLE_INPUTS = 64,
    ERROR_ROWS = 4, /* that are kept */
    OWN_TAPS = 18,
    OTHER_TAPS = 7,
    NEAR_ERRORS = 12,
};

/* Entry 0 of an array is the pixel itself, or zero until it is known; neighbours follow. */
typedef struct {
    int32_t values[NEIGHBOURS]; /* twice the value, less W and N */
    int32_t errors[16];         /* two to the left, then five in each of the two rows above */
    int32_t base;               /* W plus N */
    int32_t typical;            /* the size of the errors around */
} Surroundings;

typedef struct {
    Fit fits[MOST_PLANES];
    int32_t inputs[SAMPLE_INPUTS];
    Surroundings planes[MOST_PLANES];
    int32_t linear, blend, scale; /* the results; the scale is from 12 to 2^23 */
    Pixel darkest, lightest;      /* the two colours that `blend` mixes */
    Span *spans;                  /* by column, then channel; one of zeros lies beyond each side */
    Planes errors;                /* by channel */
} Predictor;

static void start_predictor(Job *job, const Site *site, int width, Predictor *predictor) {
    int spans = site->profile.sweeps ? (width >> site->profile.span) + 3 : 0;
    predictor->spans = allocate(job, Span, site->channels * spans);
    predictor->errors = new_planes(job, site->channels, ERROR_ROWS, width + SCAN_MARGIN);
}

INLINED int32_t *error_row(const Predictor *predictor, int channel, int y) {
    return plane_row(&predictor->errors, channel, y & (ERROR_ROWS - 1)) + SCAN_MARGIN;
}

/* Reads the neighbourhood, once for all of a pixel's channels. */
static void gather_surroundings(const Site *site, Predictor *predictor) {
    static const int32_t weights[16] = {0, 5, 12, 3, 6, 12, 7, 4, 2, 3, 5, 3, 2};
    for (int channel = 0; channel < site->channels; channel++) {
        Surroundings *plane = &predictor->planes[channel];
        int32_t values[24], first = channel ? 0xFFFF : 0;
        for (int i = 0; i < LENGTH(values); i++) {
            values[i] = channel_of(site->near[i], channel) - ((int32_t)site->near[i] & first);
        }
        int32_t base = plane->base = values[W] + values[N];
        for (int i = 0; i < LENGTH(values); i++) {
            plane->values[1 + i] = 2 * values[i] - base;
        }
        plane->values[0] = plane->errors[0] = 0;
        /* Each row overwrites the spare end of the last. */
        memcpy(&plane->errors[1], error_row(predictor, channel, site->y) + site->x - 2,
               2 * sizeof base);
        memcpy(&plane->errors[3], error_row(predictor, channel, site->y - 1) + site->x - 2,
               8 * sizeof base);
        memcpy(&plane->errors[8], error_row(predictor, channel, site->y - 2) + site->x - 2,
               8 * sizeof base);
    }
    for (int channel = 0; channel < site->channels; channel++) {
        Surroundings *plane = &predictor->planes[channel];
        Vector sum = v_splat(0);
        UNROLLED for (int i = 0; i < LENGTH(weights); i += LANES) {
            sum = v_add(sum, v_mul(v_abs(v_load(&plane->errors[i])), v_load(&weights[i])));
        }
        plane->typical = v_total(sum) >> 6;
    }
}

/* Antialiasing mixes two colours: finds the two nearby, and the mix from an earlier channel. */
static int64_t blend_of_two(const Site *site, Predictor *predictor, Pixel pixel, int channel) {
    enum { LEAST_CONTRAST = 4, PLACE_MASK = 31 };
    int guide = 0, widest = -1;
    for (int earlier = 0; earlier < channel; earlier++) {
        int32_t low = INT32_MAX, high = 0; /* each above its place, so that the first wins a tie */
        for (int i = 0; i < OWN_TAPS; i++) {
            int32_t ranked = channel_of(site->near[i], earlier) * (PLACE_MASK + 1);
            low = min32(low, ranked + i);
            high = max32(high, ranked + PLACE_MASK - i);
        }
        int width = high / (PLACE_MASK + 1) - low / (PLACE_MASK + 1);
        if (width > widest) {
            guide = earlier;
            widest = width;
            predictor->darkest = site->near[low & PLACE_MASK];
            predictor->lightest = site->near[~high & PLACE_MASK];
        }
    }
    int64_t along = (channel_of(pixel, guide) - channel_of(predictor->darkest, guide)) * INDEX_ONE;
    int32_t start = channel_of(predictor->darkest, channel);
    int32_t rise = channel_of(predictor->lightest, channel) - start;
    return start * INDEX_ONE +
           (widest < LEAST_CONTRAST ? along : floor_divide(along * rise, widest));
}

/* In the order of the format's table. The network divides them by the scale. */
INLINED void list_inputs(const Site *site, Predictor *predictor, int channel, int32_t origin,
                         int32_t span_error) {
    const Surroundings *own = &predictor->planes[channel];
    int32_t *restrict inputs = predictor->inputs;
    int32_t linear = predictor->linear, scale = predictor->scale,
            top = site->tops[channel] * INDEX_ONE;
    for (int i = 1; i <= 16; i++) {
        *inputs++ = own->values[i] * INDEX_HALF + origin - linear;
    }
    memcpy(inputs, &own->errors[1], NEAR_ERRORS * sizeof *inputs);
    inputs += NEAR_ERRORS;
    UNROLLED for (int turn = 1; turn < MOST_PLANES; turn++) {
        const Surroundings *other = &predictor->planes[(channel + turn) % MOST_PLANES];
        memcpy(inputs, other->errors, (OTHER_TAPS + 1) * sizeof *inputs);
        inputs += OTHER_TAPS;
        *inputs++ = other->typical;
        for (int i = 1; i <= 4; i++) {
            *inputs++ = (other->values[i] - other->values[0]) * INDEX_HALF;
        }
    }
    *inputs++ = predictor->blend - linear;
    *inputs++ = linear;
    *inputs++ = top - linear;
    *inputs++ = channel_of(site->near[W], channel) * INDEX_ONE - linear;
    *inputs++ = channel_of(site->near[N], channel) * INDEX_ONE - linear;
    *inputs++ = span_error;
    *inputs++ = 2 * INDEX_ONE;
    *inputs++ = site->bound * INDEX_ONE;
    *inputs++ = (int32_t)((int64_t)scale * linear / (top + 1) * 2);
    *inputs++ = channel == 1 ? scale : 0;
    *inputs++ = channel == 2 ? scale : 0;
    *inputs = site->channels == 1 ? scale : 0;
}

/* The fitted predictor's answer, before the origin is added. */
INLINED int64_t predict_by_fit(const Site *site, Predictor *predictor, int channel) {
    Fit *fit = &predictor->fits[channel];
    Span *span =
        &predictor->spans[site->channels * ((site->x >> site->profile.span) + 1) + channel];
    if (span->row <= site->y) {
        add_waiting(fit);
        refit(fit, span - site->channels, span, span + site->channels, site->profile.sweeps);
        fit->span = span;
        span->row = site->y + 1;
    }
    memcpy(fit->taps, &predictor->planes[channel].values[1], 24 * sizeof *fit->taps);
    UNROLLED for (int turn = 1; turn < MOST_PLANES; turn++) {
        const Surroundings *other = &predictor->planes[(channel + turn) % MOST_PLANES];
        memcpy(&fit->taps[OWN_TAPS + (turn - 1) * OTHER_TAPS], other->values,
               8 * sizeof *fit->taps);
    }
    return weigh_taps(fit) >> (TAP_WEIGHT_BITS - FRACTION_BITS + 1);
}

/* Predicts `channel` of `pixel`, whose earlier channels are known. */
static void predict_sample(const Site *site, Predictor *predictor, Pixel pixel, int channel) {
    enum { LEAST_SCALE = 12 };
    const Surroundings *own = &predictor->planes[channel];
    const int32_t *near = &own->values[1];
    int32_t top = site->tops[channel] * INDEX_ONE, west = near[W], north = near[N];
    int32_t origin = (own->base + 2 * channel_of(pixel, 0)) * INDEX_HALF;
    int32_t gradient =
        origin + clamp32(-near[NW], min32(west, north), max32(west, north)) * INDEX_HALF;
    int64_t linear =
        site->profile.sweeps ? origin + predict_by_fit(site, predictor, channel) : gradient;
    predictor->linear = (int32_t)clamp64(linear, 0, top);
    int32_t slope = abs32(west - near[NW]) + abs32(north - near[NW]) + abs32(north - near[NE]);
    int32_t earlier_error = channel ? abs32(predictor->planes[channel - 1].errors[0]) >> 3 : 0;
    predictor->scale = own->typical + slope + LEAST_SCALE + earlier_error;
    int64_t blend =
        channel && site->is_graphic ? blend_of_two(site, predictor, pixel, channel) : gradient;
    predictor->blend = (int32_t)clamp64(blend, 0, top);
    if (site->profile.network) {
        const Span *span = predictor->fits[channel].span;
        list_inputs(site, predictor, channel, origin, span ? span->error : 0);
    }
}

/* Takes in the sample that `predict_sample` was last asked about. */
INLINED void learn_sample(const Site *site, Predictor *predictor, Pixel pixel, int channel) {
    Surroundings *own = &predictor->planes[channel];
    int32_t value = channel_of(pixel, channel), error = value * INDEX_ONE - predictor->linear;
    own->errors[0] = error_row(predictor, channel, site->y)[site->x] = error;
    own->values[0] = 2 * (value - (channel ? channel_of(pixel, 0) : 0)) - own->base;
    if (site->profile.sweeps) {
        Fit *fit = &predictor->fits[channel];
        fit->span->error += (abs32(error) - fit->span->error) >> 5;
        observe_sample(fit, own->values[0], predictor->scale);
    }
}

#endif
