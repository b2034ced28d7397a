/* Where each syntax element's contexts and decisions stand in the table of priors. */
#ifndef LACUNA_FORMAT_TREE_LAYOUT_H
#define LACUNA_FORMAT_TREE_LAYOUT_H

#include "format/tree/leaves.h"
#include "tables.h"

enum { SHAPES = 25, PREDICTION_CLASSES = 27, COARSENESSES = 20, HABITS = 8, UNARY_LIMIT = 15 };

/* The first row of each group of contexts. */
enum {
    SIGN_ROWS = 1,
    LEVEL_ROWS = 227,
    SPLIT_ROWS = 718,
    PREDICTION_ROWS = 901,
    RESIDUAL_ROWS = 1108,
    SEED_ROWS = 1374,
    COLOURING_ROWS = 1475,
    OFFSET_ROWS = 1599,
};

/* The first of each element's decisions. */
enum {
    DIFFERS_FROM_GUESS = 0,
    IS_NONZERO = DIFFERS_FROM_GUESS + MOST_PLANES,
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
    IS_COLOURED = SLOPE_SIZE + 2 * 6,
    OFFSET_CHANGE = IS_COLOURED + 3,
    TREE_DECISIONS = OFFSET_CHANGE + 8,
};

_Static_assert(TREE_DECISIONS == LENGTH(lacuna_priors_1.biases), "the priors fit the layout");

/* A number from 0 up, coarsened to one of 24 contexts. */
INLINED int order_of(int64_t number) { return lacuna_orders[min64(number, 255)]; }

INLINED int shape_class(int width, int height) {
    return 5 * floor_log2(height) + floor_log2(width) - 12;
}

enum { FIRST_KIND_CLASS = 18, FUSED_CLASS = FIRST_KIND_CLASS + KINDS };

/* Planar, flat, 17 groups of directions, each other kind, then fusion alone and blended. */
static int prediction_class(const Leaf *leaf) {
    if (leaf->kind == MATCHED && leaf->matches == FUSED) {
        return FUSED_CLASS + leaf->blends;
    }
    if (leaf->kind != DIRECTIONAL) {
        return FIRST_KIND_CLASS + leaf->kind;
    }
    return leaf->mode < FIRST_ANGLE ? leaf->mode : FIRST_ANGLE + leaf->mode / 4;
}

/* Coloured planes stand in for seeded leaves, which add nothing. */
static int plane_class(const Leaf *leaf, int plane) {
    return plane && leaf->is_coloured ? FIRST_KIND_CLASS + SEEDED : prediction_class(leaf);
}

#endif
