/* From leaves to pixels. */
#ifndef LACUNA_FORMAT_TREE_RECONSTRUCTION_H
#define LACUNA_FORMAT_TREE_RECONSTRUCTION_H

#include "format/colour.h"
#include "format/tree/directions.h"
#include "format/tree/fusion.h"
#include "format/tree/seeded_fill.h"
#include "format/tree/transforms.h"

enum { SLOPE_BITS = 6 };

/* What leaves may take their pixels from, besides each other. */
typedef struct {
    Planes geometry; /* zeros, if it has no values */
    Samples exact;   /* from the pixel coder */
    Colour colour;
} Layers;

static void predict_from_matches(Canvas *canvas) {
    /* A matched leaf names a run of the ranked matches, which are averaged. */
    static const int firsts[MATCH_MODES] = {0, 0, 0, 0, 0, 1, 2, 3};
    static const int counts[MATCH_MODES] = {16, 8, 4, 2, 1, 1, 1, 1};
    const Leaf *leaf = canvas->leaf;
    if (leaf->matches == FUSED) {
        predict_fused(canvas);
    }
    for (int plane = 0; plane < canvas->planes.count; plane++) {
        int32_t(*out)[ROOT] = canvas->predictions[plane];
        if (leaf->matches != FUSED) {
            predict_matched(canvas, plane, firsts[leaf->matches], counts[leaf->matches], out);
        }
        if (!leaf->blends) {
            continue;
        }
        predict_directional(canvas, plane, canvas->scratch[1]);
        for (int y = 0; y < leaf->height; y++) {
            for (int x = 0; x < leaf->width; x += LANES) {
                Vector both = v_add(v_load(&out[y][x]), v_load(&canvas->scratch[1][y][x]));
                v_store(&out[y][x], v_shift(both, 1));
            }
        }
    }
}

/* The last row and column of the samples repeat into the padding. */
static void predict_by_pixel(const Leaf *leaf, const Layers *layers, int plane, Square out) {
    const Samples *exact = &layers->exact;
    for (int y = 0; y < leaf->height; y++) {
        int row = min32(leaf->y + y, exact->height - 1);
        for (int x = 0; x < leaf->width; x++) {
            int column = min32(leaf->x + x, exact->width - 1);
            out[y][x] = to_plane(&layers->colour, exact, row, column, plane);
        }
    }
}

/* Fills the predictions of all planes. False if the leaf has no patch to take them from. */
static bool predict_leaf(Canvas *canvas, const Layers *layers) {
    const Leaf *leaf = canvas->leaf;
    if (leaf->kind == MATCHED) {
        if (!find_matches(canvas)) {
            return false;
        }
        predict_from_matches(canvas);
        return true;
    }
    if (leaf->kind == COPIED && !may_copy(canvas)) {
        return false;
    }
    for (int plane = 0; plane < canvas->planes.count; plane++) {
        int32_t(*out)[ROOT] = canvas->predictions[plane];
        if (leaf->kind == DIRECTIONAL) {
            predict_directional(canvas, plane, out);
        } else if (leaf->kind == COPIED) {
            copy_patch(leaf, &canvas->planes, plane, out);
        } else if (leaf->kind == GEOMETRY && layers->geometry.values) {
            copy_patch(leaf, &layers->geometry, plane, out);
        } else if (leaf->kind == GEOMETRY) {
            memset(out, 0, (size_t)leaf->height * sizeof *out);
        } else if (leaf->kind == BY_PIXEL) {
            predict_by_pixel(leaf, layers, plane, out);
        } else {
            predict_seeded(canvas, plane, out);
        }
    }
    return true;
}

/* The least-squares slope of `plane` against luma along the leaf's border. */
static int32_t border_slope(const Canvas *canvas, int plane) {
    enum { STEEPEST = 128, FIT_SHIFT = 6 }; /* the shift keeps the sums inside 64 bits */
    int64_t count = 0, luma_sum = 0, chroma_sum = 0, squares = 0, products = 0;
    for (int side = ABOVE; side <= BESIDE; side++) {
        int length = (side == ABOVE ? canvas->leaf->width : canvas->leaf->height) + CELL;
        for (int i = ORIGIN; i < ORIGIN + length; i++) {
            int32_t luma = canvas->borders[0][side][i] >> FIT_SHIFT;
            int32_t chroma = canvas->borders[plane][side][i] >> FIT_SHIFT;
            luma_sum += luma;
            chroma_sum += chroma;
            squares += luma * luma;
            products += luma * chroma;
        }
        count += length;
    }
    int64_t variance = count * squares - luma_sum * luma_sum + 256 * count * count;
    int64_t covariance = count * products - luma_sum * chroma_sum;
    return within(floor_divide(covariance * (2 << SLOPE_BITS) + variance, 2 * variance), STEEPEST);
}

/* Prediction, plus a share of the luma's residual, plus the plane's own. The sum may wrap. */
static void paint_plane(Canvas *canvas, int plane, const Coefficient *coefficients) {
    static const int32_t slopes[BORDER_SLOPE] = {0,   3,  -3,  7,  -7,  12, -12, 19,
                                                 -19, 30, -30, 48, -48, 80, -80};
    const Leaf *leaf = canvas->leaf;
    int number = leaf->slopes[plane], height = leaf->height, width = leaf->width;
    int32_t slope = number == BORDER_SLOPE ? border_slope(canvas, plane) : slopes[number];
    int32_t(*residual)[ROOT] = plane ? canvas->residual : canvas->luma_residual;
    bool has_levels = leaf->energies[plane];
    if (has_levels) {
        restore_residual(canvas, plane, coefficients, residual);
    }
    for (int y = 0; y < height; y++) {
        int32_t *pixels = plane_row(&canvas->planes, plane, leaf->y + y) + leaf->x;
        for (int x = 0; x < width; x += LANES) {
            Vector row = v_load(&canvas->predictions[plane][y][x]);
            if (slope) {
                Vector share = v_mul(v_load(&canvas->luma_residual[y][x]), v_splat(slope));
                row = v_add(row, v_shift(share, SLOPE_BITS));
            }
            if (has_levels) {
                row = v_add(row, v_load(&residual[y][x]));
            }
            v_store(&pixels[x], v_clamp(row, -VALUE_LIMIT, VALUE_LIMIT));
        }
    }
}

/* Paints every leaf of `tree`. */
static bool reconstruct(Job *job, const Tree *tree, const Layers *layers, const Planes *planes) {
    enum { LEAVES_BETWEEN_CHECKPOINTS = 1024 };
    Canvas *canvas = allocate(job, Canvas, 1);
    if (!canvas) {
        return false;
    }
    canvas->tree = tree;
    canvas->planes = *planes;
    const Coefficient *coefficients = tree->coefficients;
    for (int index = 0; index < tree->leaf_count; index++) {
        if (index % LEAVES_BETWEEN_CHECKPOINTS == 0 && !checkpoint(job)) {
            return false;
        }
        enter_leaf(canvas, index);
        if (!predict_leaf(canvas, layers)) {
            return fail(job, LACUNA_DAMAGED, "a leaf copies a patch that is not decoded");
        }
        for (int plane = 0; plane < planes->count; plane++) {
            paint_plane(canvas, plane, coefficients);
            coefficients += canvas->leaf->coefficient_counts[plane];
        }
    }
    release(job, canvas);
    return true;
}

#endif
