/* What a coded tile is made of: a list of leaves, and the coefficients of their residuals. */
#ifndef LACUNA_FORMAT_TREE_LEAVES_H
#define LACUNA_FORMAT_TREE_LEAVES_H

#include "format/tree/parameters.h"

enum {
    ROOT = 64, /* the side of the largest leaf */
    CELL = 4,  /* the side of the smallest */
    BLOCK = 8, /* the side of the smallest that can be removed; tiles are padded to a multiple */
    SEEDS = 4, /* in each plane: the far corner, the middles of the two far sides, and the centre */
};

/* Where a leaf's prediction comes from. */
enum {
    DIRECTIONAL, /* its border, carried along a direction */
    SEEDED,      /* its border diffused inward, bent by seed values */
    MATCHED,     /* patches that the decoder finds by their surroundings */
    COPIED,      /* the patch that a vector names */
    GEOMETRY,    /* the geometry layer */
    PAINTED,     /* edge-based inpainting and patch synthesis, once all exemplars are in */
    BY_PIXEL,    /* the pixel coder */
};

/* The modes of a leaf that has a direction, and of a seeded one. */
enum { PLANAR, FLAT, FIRST_ANGLE, HORIZONTAL = 18, DIAGONAL = 34, VERTICAL = 50, ANGLES = 65 };
enum { LEVELLING, SLOPING };

enum {
    FUSED = 0, /* the first of a matched leaf's modes */
    MATCH_MODES = 8,
    TRANSFORMS = 5,
    NO_TRANSFORM = TRANSFORMS - 1,
    BORDER_SLOPE = 15, /* names the slope that the border shows */
};

typedef struct {
    int16_t dx, dy;
} Displacement;

/* A level that is not zero. */
typedef struct {
    int32_t steps; /* what it stands for, with its sign; below 2^23 */
    uint8_t u, v;
} Coefficient;

typedef struct {
    int16_t x, y, width, height;
    uint8_t kind;
    uint8_t mode;    /* its direction; for a seeded leaf, whether it slopes */
    uint8_t matches; /* which of its matches a matched leaf averages */
    bool blends;     /* whether it then averages that with the direction in `mode` */
    uint8_t transform;
    bool is_coloured;            /* whether its chroma is painted from its luma, not as its kind */
    uint8_t slopes[MOST_PLANES]; /* how much of the luma residual each chroma plane takes */
    uint8_t energies[MOST_PLANES]; /* a context for the neighbours; 0 with no levels */
    Displacement vector;           /* of a copied leaf */
    int16_t seeds[MOST_PLANES][SEEDS];
    int16_t coefficient_counts[MOST_PLANES];
} Leaf;

typedef struct {
    Parameters parameters;
    int planes, height, width;
    Leaf *leaves; /* in coding order */
    int leaf_count, leaf_room;
    int kinds_present;         /* a bit for each kind that some leaf has */
    int32_t *owners;           /* the leaf of each cell */
    int16_t *offsets;          /* the step offset of each step cell */
    Coefficient *coefficients; /* leaf by leaf, then plane by plane */
    int coefficient_count, coefficient_room;
} Tree;

/* These three take a pixel of the tile. */
INLINED int32_t *owner_at(const Tree *tree, int y, int x) {
    return &tree->owners[(y >> 2) * (tree->width >> 2) + (x >> 2)];
}

INLINED const Leaf *leaf_at(const Tree *tree, int y, int x) {
    return &tree->leaves[*owner_at(tree, y, x)];
}

INLINED int16_t *offset_at(const Tree *tree, int y, int x) {
    return &tree->offsets[y / STEP_CELL * ceil_divide(tree->width, STEP_CELL) + x / STEP_CELL];
}

INLINED bool has_direction(const Leaf *leaf) { return leaf->kind == DIRECTIONAL || leaf->blends; }

INLINED bool adds_to_chroma(const Leaf *leaf) {
    return leaf->slopes[1] || leaf->slopes[2] || leaf->energies[1] || leaf->energies[2];
}

/* Chroma that is not turned follows luma only in going without a transform. */
INLINED int transform_of(const Tree *tree, const Leaf *leaf, int plane) {
    bool follows = plane == 0 || tree->parameters.turns_chroma || leaf->transform == NO_TRANSFORM;
    return follows ? leaf->transform : 0;
}

/* 1 where the leaves of `kind` lie, in the top left `height` by `width` pixels. */
static Map pixels_of_kind(Job *job, const Tree *tree, int kind, int height, int width) {
    Map map = new_map(job, height, width);
    for (int y = 0; map.values && y < height; y++) {
        for (int x = 0; x < width; x += CELL) {
            if (leaf_at(tree, y, x)->kind == kind) {
                memset(map_at(&map, y, x), 1, (size_t)min32(CELL, width - x));
            }
        }
    }
    return map;
}

#endif
