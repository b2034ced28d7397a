/* What holds for a whole tile's tree: its tools, colour space and quantiser steps. */
#ifndef LACUNA_FORMAT_TREE_PARAMETERS_H
#define LACUNA_FORMAT_TREE_PARAMETERS_H

#include "bitstream/fields.h"
#include "planes.h"

enum {
    STEP_CELL = 32, /* the side of the cells that each have a step offset */
    LARGEST_OFFSET = 16,
    STEP_BANDS = 128, /* a coefficient's band is 64 u / width + 64 v / height */
    KNOTS = 5,
    KNOT_ONE = 16,
    LARGEST_STEP = 1 << 21,
    KINDS = 7,
};

typedef struct {
    int32_t step;
    int kinds; /* a bit for each kind of leaf in use */
    int most_halvings, colour_space;
    bool has_offsets;
    int priors;                             /* the number of the table, which names the edition */
    bool guesses_signs, turns_chroma;       /* as the second edition does */
    bool colours;                           /* whether a leaf may paint its chroma from its luma */
    bool steadies_chroma;                   /* whether chroma takes only half of each offset */
    int reach;                              /* how far matching patches are sought */
    int coarseness;                         /* the step in half octaves, as a context */
    int habits;                             /* the encoder's, as a context */
    int32_t bands[MOST_PLANES][STEP_BANDS]; /* the step by plane and frequency, below 2^25 */
} Parameters;

/* Step weights are given at a few bands, and joined by lines. */
static void join_knots(int32_t step, const uint8_t knots[KNOTS], int32_t bands[STEP_BANDS]) {
    static const int places[KNOTS] = {0, 6, 20, 56, 127};
    for (int band = 0, upper = 1; band < STEP_BANDS; band++) {
        upper += band > places[upper];
        int64_t before = band - places[upper - 1], after = places[upper] - band;
        int64_t weighted = knots[upper - 1] * after + knots[upper] * before;
        bands[band] = (int32_t)max64(step * weighted / (KNOT_ONE * (before + after)), 1);
    }
}

static bool unpack_parameters(Fields *fields, Parameters *parameters) {
    enum { HAS_OFFSETS = 2, HAS_KNOTS = 3, COLOUR_SPACE = 4, REACH = 5, COLOURS = 7 };
    enum { STEADIES_CHROMA = 8, REACH_UNIT = 16 };
    static const uint8_t even[KNOTS] = {KNOT_ONE, KNOT_ONE, KNOT_ONE, KNOT_ONE, KNOT_ONE};
    parameters->priors = take_int(fields, "its table of priors", 1, 2);
    bool is_second = parameters->guesses_signs = parameters->turns_chroma = parameters->priors > 1;
    parameters->kinds = take_int(fields, "its kinds of leaf", 0, (1 << KINDS) - 1);
    int flags =
        take_int(fields, "its flags", 0, (1 << (is_second ? STEADIES_CHROMA + 1 : COLOURS)) - 1);
    int32_t step = parameters->step = take_int(fields, "its step", 1, LARGEST_STEP);
    parameters->most_halvings = flags & 3;
    parameters->has_offsets = (flags >> HAS_OFFSETS) & 1;
    parameters->colour_space = (flags >> COLOUR_SPACE) & 1;
    parameters->reach = REACH_UNIT * (((flags >> REACH) & 3) + 1);
    parameters->colours = (flags >> COLOURS) & 1;
    parameters->steadies_chroma = flags >> STEADIES_CHROMA;
    parameters->coarseness = max32(bit_length((int64_t)step * step) - 18, 0);
    parameters->habits = 4 * parameters->colour_space + parameters->most_halvings;
    for (int plane = 0; plane < MOST_PLANES; plane++) {
        Bytes knots = take_bytes(fields, (flags >> HAS_KNOTS) & 1 ? KNOTS : 0);
        join_knots(step, knots.size ? knots.data : even, parameters->bands[plane]);
    }
    return !has_failed(fields->job);
}

#endif
