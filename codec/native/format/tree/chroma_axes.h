/* What a leaf's border says of its chroma: along which axis it varies, and how with the luma. */
#ifndef LACUNA_FORMAT_TREE_CHROMA_AXES_H
#define LACUNA_FORMAT_TREE_CHROMA_AXES_H

#include "format/tree/canvas.h"

enum { SLOPE_BITS = 6, AXIS_BITS = 10, TURN = LENGTH(lacuna_axis_cosines) };

typedef struct {
    int32_t cosine, sine;        /* of the first axis */
    int32_t slopes[MOST_PLANES]; /* each axis's share of the luma */
} ChromaAxes;

/* Covariances along the border, times the square of its length. All are below 2^43. */
typedef struct {
    int64_t luma;                    /* with itself, and a little more */
    int64_t with_first, with_second; /* of the luma with each chroma plane */
    int64_t stretch, skew; /* the chroma planes' variances, subtracted; and their covariance */
} BorderSpread;

static BorderSpread border_spread(const Canvas *canvas) {
    enum { FIT_SHIFT = 6 };
    int64_t count = 0, lumas = 0, firsts = 0, seconds = 0;
    BorderSpread sums = {0};
    for (int side = ABOVE; side <= BESIDE; side++) {
        int length = (side == ABOVE ? canvas->leaf->width : canvas->leaf->height) + CELL;
        for (int i = ORIGIN; i < ORIGIN + length; i++) {
            int32_t luma = canvas->borders[0][side][i] >> FIT_SHIFT;
            int32_t first = canvas->borders[1][side][i] >> FIT_SHIFT;
            int32_t second = canvas->borders[2][side][i] >> FIT_SHIFT;
            lumas += luma;
            firsts += first;
            seconds += second;
            sums.luma += luma * luma;
            sums.with_first += luma * first;
            sums.with_second += luma * second;
            sums.stretch += first * first - second * second;
            sums.skew += first * second;
        }
        count += length;
    }
    return (BorderSpread){.luma = count * sums.luma - lumas * lumas + 256 * count * count,
                          .with_first = count * sums.with_first - lumas * firsts,
                          .with_second = count * sums.with_second - lumas * seconds,
                          .stretch = count * sums.stretch - firsts * firsts + seconds * seconds,
                          .skew = count * sums.skew - firsts * seconds};
}

INLINED int32_t axis_sine(int angle) { return lacuna_axis_cosines[(angle + 3 * TURN / 4) % TURN]; }

/* The angle along which the chroma varies most, and rises with the luma. */
static int widest_angle(const BorderSpread *spread) {
    int64_t best = INT64_MIN;
    int chosen = 0;
    for (int angle = 0; angle < TURN / 2; angle++) {
        int64_t along = spread->stretch * lacuna_axis_cosines[2 * angle] +
                        2 * spread->skew * axis_sine(2 * angle);
        chosen = along > best ? angle : chosen;
        best = max64(along, best);
    }
    int64_t rise =
        lacuna_axis_cosines[chosen] * spread->with_first + axis_sine(chosen) * spread->with_second;
    return rise < 0 ? chosen + TURN / 2 : chosen;
}

static ChromaAxes fit_axes(const Canvas *canvas) {
    enum { STEEPEST = 128 };
    static const int32_t slopes[BORDER_SLOPE] = {0,   3,  -3,  7,  -7,  12, -12, 19,
                                                 -19, 30, -30, 48, -48, 80, -80};
    const Leaf *leaf = canvas->leaf;
    bool is_turned = canvas->tree->parameters.turns_chroma && adds_to_chroma(leaf);
    bool is_fitted =
        is_turned || leaf->slopes[1] == BORDER_SLOPE || leaf->slopes[2] == BORDER_SLOPE;
    BorderSpread spread = is_fitted ? border_spread(canvas) : (BorderSpread){.luma = 1};
    int angle = is_turned ? widest_angle(&spread) : 0;
    ChromaAxes axes = {.cosine = lacuna_axis_cosines[angle], .sine = axis_sine(angle)};
    const int64_t covariances[MOST_PLANES] = {
        0, (axes.cosine * spread.with_first + axes.sine * spread.with_second) >> AXIS_BITS,
        (axes.cosine * spread.with_second - axes.sine * spread.with_first) >> AXIS_BITS};
    for (int plane = 1; plane < MOST_PLANES; plane++) {
        int64_t doubled = covariances[plane] * (2 << SLOPE_BITS) + spread.luma;
        axes.slopes[plane] = leaf->slopes[plane] == BORDER_SLOPE
                                 ? within(floor_divide(doubled, 2 * spread.luma), STEEPEST)
                                 : slopes[leaf->slopes[plane]];
    }
    return axes;
}

#endif
