/* Painting a leaf's chroma from its border, guided by its decoded luma.
 *
 * Each pixel takes a weighted mean of samples of the border: the nearer a sample is, and the more
 * like the pixel in luma, the more it weighs. Values are made positive and cut to 15 bits, and a
 * pixel's weights add up to less than 2^16.
 */
#ifndef LACUNA_FORMAT_TREE_COLOURING_H
#define LACUNA_FORMAT_TREE_COLOURING_H

#include "format/tree/canvas.h"

enum {
    COLOUR_LIFT = VALUE_LIMIT + 1,
    COLOUR_CUT = 5,
    UNLIKE = 256, /* the scaled gap in luma from which a sample weighs least */
};

/* The mean of a stretch of the border. */
typedef struct {
    int32_t values[MOST_PLANES], scaled_luma;
    int x, y; /* of its middle, in the leaf */
    int bits; /* of its length */
} BorderSample;

typedef struct {
    BorderSample samples[2 * GRID];
    int count;
    int32_t gain; /* what scales luma, in 256ths */
} Guide;

INLINED const int32_t *luma_row(const Canvas *canvas, int y) {
    return plane_row(&canvas->planes, 0, canvas->leaf->y + y) + canvas->leaf->x;
}

static void sample_border(const Canvas *canvas, int side, Guide *guide) {
    int length = side == ABOVE ? canvas->leaf->width : canvas->leaf->height;
    int bits = max32(floor_log2(length) - 3, 0);
    for (int first = 0; first < length; first += 1 << bits) {
        int middle = first + ((1 << bits) >> 1);
        BorderSample *sample = &guide->samples[guide->count++];
        *sample = (BorderSample){
            .x = side == ABOVE ? middle : -1, .y = side == ABOVE ? -1 : middle, .bits = bits};
        for (int plane = 0; plane < MOST_PLANES; plane++) {
            int64_t total = sum_of(&canvas->borders[plane][side][ORIGIN + first], 1 << bits);
            sample->values[plane] = (int32_t)((total >> bits) + COLOUR_LIFT) >> COLOUR_CUT;
        }
    }
}

/* Gaps in luma count as small beside the step and the leaf's contrast. */
static void scale_luma(const Canvas *canvas, Guide *guide) {
    const Leaf *leaf = canvas->leaf;
    int32_t border = 0, gaps = 0;
    for (int i = 0; i < guide->count; i++) {
        border += guide->samples[i].values[0];
    }
    border /= guide->count;
    for (int y = 0; y < leaf->height; y++) {
        const int32_t *luma = luma_row(canvas, y);
        for (int x = 0; x < leaf->width; x++) {
            gaps += abs32(((luma[x] + COLOUR_LIFT) >> COLOUR_CUT) - border);
        }
    }
    int32_t contrast = gaps >> floor_log2(leaf->width * leaf->height);
    int64_t three_steps = (3 * scaled_step(canvas, 0, 0)) >> (SCALE_BITS + COLOUR_CUT);
    guide->gain = (int32_t)((UNLIKE << 8) / (three_steps + contrast + 1));
    for (int i = 0; i < guide->count; i++) {
        guide->samples[i].scaled_luma = (guide->samples[i].values[0] * guide->gain) >> 8;
    }
}

/* Sets row `y` of the canvas's `means`, which start at column 1 and repeat at both ends. */
static void weigh_samples(Canvas *canvas, const Guide *guide, int y) {
    enum { LEAST_LIKENESS = UNLIKE * UNLIKE / 32, WEIGHT_SHIFT = 15 };
    int width = canvas->leaf->width;
    int32_t weights[ROOT], sums[MOST_PLANES][ROOT];
    for (int x = 0; x < width; x += LANES) {
        Vector luma = v_add(v_load(&luma_row(canvas, y)[x]), v_splat(COLOUR_LIFT));
        Vector scaled = v_shift(v_mul(v_shift(luma, COLOUR_CUT), v_splat(guide->gain)), 8);
        Vector total = v_splat(0), planes[MOST_PLANES] = {total, total, total};
        for (int i = 0; i < guide->count; i++) {
            const BorderSample *sample = &guide->samples[i];
            Vector gap = v_abs(v_sub(scaled, v_splat(sample->scaled_luma)));
            Vector like = v_max(v_sub(v_splat(UNLIKE), gap), v_splat(0));
            Vector near = v_load(&lacuna_nearness[abs32(y - sample->y)][ROOT + x - sample->x]);
            Vector weight = v_mul(v_dot_pairs(v_splat(LEAST_LIKENESS), like, like), near);
            weight = v_shift(weight, WEIGHT_SHIFT - sample->bits);
            total = v_add(total, weight);
            UNROLLED for (int plane = 0; plane < MOST_PLANES; plane++) {
                planes[plane] = v_add_times(planes[plane], weight, sample->values[plane]);
            }
        }
        v_store(&weights[x], total);
        UNROLLED for (int plane = 0; plane < MOST_PLANES; plane++) {
            v_store(&sums[plane][x], planes[plane]);
        }
    }
    for (int plane = 0; plane < MOST_PLANES; plane++) {
        int32_t *means = canvas->means[plane][y];
        for (int first = 0; first < width; first += CELL) {
            for (int x = first; x < first + CELL; x++) {
                means[x + 1] = divide(sums[plane][x], weights[x]);
            }
        }
        means[0] = means[1];
        means[width + 1] = means[width];
    }
}

INLINED Vector blur_three(Vector before, Vector middle, Vector after) {
    return v_add_times(v_mul(v_add(before, after), v_splat(3)), middle, 10);
}

INLINED Vector blur_across(const int32_t *means) {
    return blur_three(v_load(means), v_load(&means[1]), v_load(&means[2]));
}

/* Chroma is softer than the luma that guides it. */
static void blur_means(const Canvas *canvas, int plane, Square out) {
    enum { BLUR_BITS = 8, RESTORED = (1 << (COLOUR_CUT - 1)) - COLOUR_LIFT };
    int height = canvas->leaf->height;
    for (int x = 0; x < canvas->leaf->width; x += LANES) {
        Vector here = blur_across(&canvas->means[plane][0][x]), above = here;
        for (int y = 0; y < height; y++) {
            Vector below = blur_across(&canvas->means[plane][min32(y + 1, height - 1)][x]);
            Vector sum = v_shift(blur_three(above, here, below), BLUR_BITS - COLOUR_CUT);
            v_store(&out[y][x], v_add(sum, v_splat(RESTORED)));
            above = here;
            here = below;
        }
    }
}

/* Once the luma is painted: predicts the chroma, and sets `shared_luma` to what the same weights
 * miss of the luma. */
static void colour_leaf(Canvas *canvas) {
    const Leaf *leaf = canvas->leaf;
    Guide guide;
    guide.count = 0;
    sample_border(canvas, ABOVE, &guide);
    sample_border(canvas, BESIDE, &guide);
    scale_luma(canvas, &guide);
    for (int y = 0; y < leaf->height; y++) {
        weigh_samples(canvas, &guide, y);
    }
    for (int plane = 0; plane < MOST_PLANES; plane++) {
        blur_means(canvas, plane, canvas->predictions[plane]);
    }
    for (int y = 0; y < leaf->height; y++) {
        for (int x = 0; x < leaf->width; x += LANES) {
            Vector luma = v_load(&luma_row(canvas, y)[x]);
            v_store(&canvas->shared_luma[y][x], v_sub(luma, v_load(&canvas->predictions[0][y][x])));
        }
    }
}

#endif
