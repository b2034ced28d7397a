/* From leaves to pixels. */
#ifndef LACUNA_FORMAT_TREE_RECONSTRUCTION_H
#define LACUNA_FORMAT_TREE_RECONSTRUCTION_H

#include "format/colour.h"
#include "format/tree/chroma_axes.h"
#include "format/tree/colouring.h"
#include "format/tree/directions.h"
#include "format/tree/fusion.h"
#include "format/tree/seeded_fill.h"
#include "format/tree/transforms.h"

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
    for (int plane = 0; plane < predicted_planes(canvas); plane++) {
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

/* Fills the predictions by the leaf's kind. False if the leaf has no patch to take them from. */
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
    for (int plane = 0; plane < predicted_planes(canvas); plane++) {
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

/* Prediction plus residual. The sum may wrap. */
static void paint_luma(Canvas *canvas, const Coefficient *coefficients) {
    const Leaf *leaf = canvas->leaf;
    bool has_levels = leaf->energies[0];
    if (has_levels) {
        restore_residual(canvas, 0, coefficients, canvas->shared_luma);
    }
    for (int y = 0; y < leaf->height; y++) {
        int32_t *pixels = plane_row(&canvas->planes, 0, leaf->y + y) + leaf->x;
        for (int x = 0; x < leaf->width; x += LANES) {
            Vector row = v_load(&canvas->predictions[0][y][x]);
            row = has_levels ? v_add(row, v_load(&canvas->shared_luma[y][x])) : row;
            v_store(&pixels[x], v_clamp(row, -VALUE_LIMIT, VALUE_LIMIT));
        }
    }
}

/* Along a chroma axis, its share of the luma and its residual. */
INLINED Vector added_along(const Canvas *canvas, const ChromaAxes *axes, int plane, int y, int x) {
    Vector share = v_mul(v_load(&canvas->shared_luma[y][x]), v_splat(axes->slopes[plane]));
    share = v_shift(share, SLOPE_BITS);
    bool has_levels = canvas->leaf->energies[plane];
    return has_levels ? v_add(share, v_load(&canvas->residuals[plane - 1][y][x])) : share;
}

/* Prediction plus what the two axes add. The sums may wrap. `coefficients` start with the luma's.
 */
static void paint_chroma(Canvas *canvas, const Coefficient *coefficients) {
    const Leaf *leaf = canvas->leaf;
    if (leaf->is_coloured) {
        colour_leaf(canvas);
    }
    for (int plane = 1; plane < MOST_PLANES; plane++) {
        coefficients += leaf->coefficient_counts[plane - 1];
        if (leaf->energies[plane]) {
            restore_residual(canvas, plane, coefficients, canvas->residuals[plane - 1]);
        }
    }
    ChromaAxes axes = fit_axes(canvas);
    bool adds = adds_to_chroma(leaf), turns = adds && canvas->tree->parameters.turns_chroma;
    for (int y = 0; y < leaf->height; y++) {
        for (int x = 0; x < leaf->width; x += LANES) {
            Vector along = adds ? added_along(canvas, &axes, 1, y, x) : v_splat(0);
            Vector across = adds ? added_along(canvas, &axes, 2, y, x) : v_splat(0);
            Vector added[] = {along, across};
            if (turns) {
                added[0] = v_add_times(v_mul(along, v_splat(axes.cosine)), across, -axes.sine);
                added[1] = v_add_times(v_mul(along, v_splat(axes.sine)), across, axes.cosine);
            }
            UNROLLED for (int plane = 1; plane < MOST_PLANES; plane++) {
                Vector more = turns ? v_round_shift(added[plane - 1], AXIS_BITS) : added[plane - 1];
                Vector row = v_add(v_load(&canvas->predictions[plane][y][x]), more);
                v_store(plane_row(&canvas->planes, plane, leaf->y + y) + leaf->x + x,
                        v_clamp(row, -VALUE_LIMIT, VALUE_LIMIT));
            }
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
        paint_luma(canvas, coefficients);
        if (planes->count > 1) {
            paint_chroma(canvas, coefficients);
        }
        for (int plane = 0; plane < planes->count; plane++) {
            coefficients += canvas->leaf->coefficient_counts[plane];
        }
    }
    release(job, canvas);
    return true;
}

#endif
