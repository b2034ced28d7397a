/* Where each syntax element's contexts and decisions stand in the table of priors. */
#ifndef LACUNA_FORMAT_TREE_LAYOUT_H
#define LACUNA_FORMAT_TREE_LAYOUT_H

#include "format/tree/leaves.h"
#include "tables.h"

enum { SHAPES = 25, PREDICTION_CLASSES = 27, COARSENESSES = 20, UNARY_LIMIT = 15 };

/* The first row of each group of contexts. */
enum {
    LEVEL_ROWS = 1,
    SPLIT_ROWS = 484,
    PREDICTION_ROWS = 667,
    RESIDUAL_ROWS = 866,
    SEED_ROWS = 1124,
    OFFSET_ROWS = 1225,
};

/* The first of each element's decisions. */
enum {
    IS_NONZERO = 0,
    IS_LARGER = IS_NONZERO + 4,
    ESCAPE_WIDTH = IS_LARGER + 2 * UNARY_LIMIT,
    IS_LAST = ESCAPE_WIDTH + 8,
    SIGN_DIFFERS = IS_LAST + 6,
    IS_SPLIT = SIGN_DIFFERS + 12,
    IS_QUARTERED = IS_SPLIT + 5,
    IS_COLUMNS = IS_QUARTERED + 5,
    IS_KIND = IS_COLUMNS + 5,
    IS_ANGLE = IS_KIND + 3 * KINDS,
    IS_FLAT = IS_ANGLE + 2,
    IS_NEAR = IS_FLAT + 2,
    NEAR_SECOND = IS_NEAR + 2,
    NEAR_DISTANCE = NEAR_SECOND + 2,
    ANGLE = NEAR_DISTANCE + 3,
    BLENDS = ANGLE + 63,
    MATCH_MODE = BLENDS + 1,
    IS_SLOPING = MATCH_MODE + 2 * MATCH_MODES,
    SEED_SIZE = IS_SLOPING + 3,
    VECTOR_SOURCE = SEED_SIZE + 3 * 8,
    VECTOR_WIDTH = VECTOR_SOURCE + 10,
    VECTOR_SIGN = VECTOR_WIDTH + 2 * 15,
    HAS_LEVELS = VECTOR_SIGN + 2,
    TRANSFORM = HAS_LEVELS + 3 * KINDS,
    HAS_SLOPE = TRANSFORM + 2 * TRANSFORMS,
    IS_BORDER_SLOPE = HAS_SLOPE + 2,
    SLOPE_FALLS = IS_BORDER_SLOPE + 2,
    SLOPE_SIZE = SLOPE_FALLS + 2,
    OFFSET_CHANGE = SLOPE_SIZE + 2 * 6,
    TREE_DECISIONS = OFFSET_CHANGE + 8,
};

_Static_assert(TREE_DECISIONS == LENGTH(lacuna_priors_1.biases), "the priors fit the layout");

/* A number from 0 up, coarsened to one of 24 contexts. */
INLINED int order_of(int64_t number) { return lacuna_orders[min64(number, 255)]; }

INLINED int shape_class(int width, int height) {
    return 5 * floor_log2(height) + floor_log2(width) - 12;
}

/* Planar, flat, 17 groups of directions, each other kind, then fusion alone and blended. */
static int prediction_class(const Leaf *leaf) {
    enum { FIRST_KIND_CLASS = 18, FUSED_CLASS = FIRST_KIND_CLASS + KINDS };
    if (leaf->kind == MATCHED && leaf->matches == FUSED) {
        return FUSED_CLASS + leaf->blends;
    }
    if (leaf->kind != DIRECTIONAL) {
        return FIRST_KIND_CLASS + leaf->kind;
    }
    return leaf->mode < FIRST_ANGLE ? leaf->mode : FIRST_ANGLE + leaf->mode / 4;
}

#endif
