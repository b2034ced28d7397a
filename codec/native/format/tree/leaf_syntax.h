/* The syntax of a leaf: its prediction, and what each plane adds to that. */
#ifndef LACUNA_FORMAT_TREE_LEAF_SYNTAX_H
#define LACUNA_FORMAT_TREE_LEAF_SYNTAX_H

#include "format/tree/level_syntax.h"

enum { RECENT_VECTORS = 8, ENERGY_CLASSES = 20 };

typedef struct {
    Stream stream;
    Nearby nearby;
    Displacement recent[RECENT_VECTORS];
    Tree *tree;
    const Leaf *left, *above; /* of the node in hand */
} TreeReader;

/* A small number of either sign, below 2^14 in size. */
static int read_signed(Stream *stream, int first_decision) {
    enum { LIMIT = 8 };
    int size = read_unary(stream, first_decision, LIMIT);
    if (size == LIMIT) {
        size += read_exp_golomb(&stream->coder, 12);
    }
    return size && read_bit(&stream->coder, EVEN) ? -size : size;
}

static void read_seeds_of_leaf(TreeReader *reader, Leaf *leaf) {
    const Leaf *left = reader->left, *above = reader->above;
    for (int plane = 0, earlier = 0; plane < reader->tree->planes; plane++) {
        int summed = 0;
        for (int number = 0; number < SEEDS; number++) {
            Contexts contexts = contexts_from(&reader->stream, SEED_ROWS);
            add_context(&contexts, SEEDS * plane + number, MOST_PLANES * SEEDS);
            add_context(&contexts, shape_class(leaf->width, leaf->height), SHAPES);
            add_context(&contexts, reader->tree->parameters.coarseness, COARSENESSES);
            add_context(&contexts, order_of(summed), 8);
            add_context(&contexts, order_of(earlier), 10);
            add_context(&contexts, plane ? order_of(abs32(leaf->seeds[plane - 1][number])) : 0, 5);
            add_context(&contexts, order_of(left->energies[plane] + abs32(left->seeds[plane][0])),
                        8);
            add_context(&contexts, order_of(above->energies[plane] + abs32(above->seeds[plane][0])),
                        8);
            add_context(&contexts, number ? order_of(abs32(leaf->seeds[plane][number - 1])) : 0, 5);
            observe(&reader->stream, &contexts);
            int seed = read_signed(&reader->stream, SEED_SIZE + 8 * plane);
            leaf->seeds[plane][number] = (int16_t)seed;
            summed += abs32(seed);
        }
        earlier += summed;
    }
}

/* The two directions that have short codes: the neighbours', else the axes. */
typedef struct {
    int first, second;
} LikelyAngles;

static LikelyAngles likely_angles(const Leaf *left, const Leaf *above) {
    bool has_left = has_direction(left) && left->mode >= FIRST_ANGLE;
    bool has_above = has_direction(above) && above->mode >= FIRST_ANGLE;
    int first = has_left ? left->mode : has_above ? above->mode : HORIZONTAL;
    if (has_above && abs32(above->mode - first) > 1) {
        return (LikelyAngles){first, above->mode};
    }
    return (LikelyAngles){first, first < DIAGONAL ? VERTICAL : HORIZONTAL};
}

static int read_direction(Stream *stream, LikelyAngles likely, int blends) {
    enum { FURTHEST = 3 };
    if (!decide(stream, IS_ANGLE + blends)) {
        return decide(stream, IS_FLAT + blends);
    }
    if (decide(stream, IS_NEAR + blends)) {
        int angle = decide(stream, NEAR_SECOND + blends) ? likely.second : likely.first;
        int distance = read_unary(stream, NEAR_DISTANCE, FURTHEST);
        angle += distance && read_bit(&stream->coder, EVEN) ? -distance : distance;
        return (angle - FIRST_ANGLE + ANGLES) % ANGLES + FIRST_ANGLE;
    }
    int mode = FIRST_ANGLE + read_binary(stream, ANGLE, 6);
    return mode + (mode >= likely.first);
}

static int16_t read_distance(Stream *stream, int axis) {
    int width = read_binary(stream, VECTOR_WIDTH + 15 * axis, 4);
    if (width == 0) {
        return 0;
    }
    int size = (1 << (width - 1)) + read_raw(&stream->coder, width - 1);
    return (int16_t)(decide(stream, VECTOR_SIGN + axis) ? -size : size);
}

/* The neighbours' vectors have short codes, and so do the recent ones. */
static Displacement read_vector(TreeReader *reader) {
    for (int number = 0; number < 2 + RECENT_VECTORS; number++) {
        const Leaf *neighbour = number ? reader->above : reader->left;
        Displacement known = number >= 2 ? reader->recent[number - 2] : neighbour->vector;
        if ((known.dx || known.dy) && decide(&reader->stream, VECTOR_SOURCE + number)) {
            return known;
        }
    }
    int16_t dx = read_distance(&reader->stream, 0);
    return (Displacement){dx, read_distance(&reader->stream, 1)};
}

static void remember_vector(Displacement recent[RECENT_VECTORS], Displacement vector) {
    int at = 0;
    while (at < RECENT_VECTORS - 1 && (recent[at].dx != vector.dx || recent[at].dy != vector.dy)) {
        at++;
    }
    memmove(recent + 1, recent, (size_t)at * sizeof *recent);
    recent[0] = vector;
}

static int read_kind(TreeReader *reader, const Leaf *leaf) {
    int kinds = reader->tree->parameters.kinds;
    if (min32(leaf->width, leaf->height) < BLOCK) {
        kinds &= (1 << MATCHED) | (1 << COPIED) | (1 << GEOMETRY);
    }
    for (int kind = KINDS - 1; kind > DIRECTIONAL; kind--) {
        int alike = (reader->left->kind == kind) + (reader->above->kind == kind);
        if ((kinds >> kind) & 1 && decide(&reader->stream, IS_KIND + 3 * kind + alike)) {
            return kind;
        }
    }
    return DIRECTIONAL;
}

/* Reads the leaf's kind, and its mode, seeds or vector. */
static void read_prediction(TreeReader *reader, Leaf *leaf) {
    const Parameters *parameters = &reader->tree->parameters;
    const Leaf *left = reader->left, *above = reader->above;
    Stream *stream = &reader->stream;
    LikelyAngles likely = likely_angles(left, above);
    Contexts contexts = contexts_from(stream, PREDICTION_ROWS);
    add_context(&contexts, shape_class(leaf->width, leaf->height), SHAPES);
    add_context(&contexts, parameters->coarseness, COARSENESSES);
    add_context(&contexts, prediction_class(left), PREDICTION_CLASSES);
    add_context(&contexts, prediction_class(above), PREDICTION_CLASSES);
    add_context(&contexts, left->energies[0], ENERGY_CLASSES);
    add_context(&contexts, above->energies[0], ENERGY_CLASSES);
    add_context(&contexts, shape_class(left->width, left->height), SHAPES);
    add_context(&contexts, shape_class(above->width, above->height), SHAPES);
    add_context(&contexts, bit_length(abs32(likely.first - likely.second)), 8);
    add_context(&contexts, (parameters->kinds >> SEEDED) & 1, 2);
    add_context(&contexts, parameters->habits, HABITS);
    observe(stream, &contexts);
    leaf->kind = (uint8_t)read_kind(reader, leaf);
    if (leaf->kind == MATCHED) {
        leaf->blends = decide(stream, BLENDS);
        int decision = MATCH_MODE + MATCH_MODES * leaf->blends;
        leaf->matches = (uint8_t)read_unary(stream, decision, MATCH_MODES - 1);
    }
    if (has_direction(leaf)) {
        leaf->mode = (uint8_t)read_direction(stream, likely, leaf->blends);
    } else if (leaf->kind == COPIED) {
        leaf->vector = read_vector(reader);
        remember_vector(reader->recent, leaf->vector);
    } else if (leaf->kind == SEEDED) {
        int sloping = (left->kind == SEEDED && left->mode) + (above->kind == SEEDED && above->mode);
        leaf->mode = (uint8_t)decide(stream, IS_SLOPING + sloping);
        read_seeds_of_leaf(reader, leaf);
    }
}

INLINED int colouring_class(const Leaf *leaf) {
    return 2 * ((leaf->slopes[1] > 0) + (leaf->slopes[2] > 0)) + leaf->is_coloured;
}

static bool read_is_coloured(TreeReader *reader, const Leaf *leaf) {
    const Leaf *left = reader->left, *above = reader->above;
    int around = left->energies[1] + left->energies[2] + above->energies[1] + above->energies[2];
    Contexts contexts = contexts_from(&reader->stream, COLOURING_ROWS);
    add_context(&contexts, shape_class(leaf->width, leaf->height), SHAPES);
    add_context(&contexts, prediction_class(leaf), PREDICTION_CLASSES);
    add_context(&contexts, reader->tree->parameters.coarseness, COARSENESSES);
    add_context(&contexts, leaf->energies[0], 24);
    add_context(&contexts, colouring_class(left), 6);
    add_context(&contexts, colouring_class(above), 6);
    add_context(&contexts, order_of(around), 16);
    observe(&reader->stream, &contexts);
    int group = leaf->kind > MATCHED ? 2 : leaf->kind == MATCHED && leaf->matches == FUSED;
    return decide(&reader->stream, IS_COLOURED + group);
}

static int read_slope(Stream *stream, int chroma) {
    if (!decide(stream, HAS_SLOPE + chroma)) {
        return 0;
    }
    if (decide(stream, IS_BORDER_SLOPE + chroma)) {
        return BORDER_SLOPE;
    }
    int falls = decide(stream, SLOPE_FALLS + chroma);
    return 1 + falls + 2 * read_unary(stream, SLOPE_SIZE + 6 * chroma, 6);
}

/* Reads all that one plane adds to its prediction. */
static void read_residual(TreeReader *reader, Leaf *leaf, int plane) {
    enum { CHOICES = TRANSFORMS + BORDER_SLOPE + 1 };
    const Parameters *parameters = &reader->tree->parameters;
    const Leaf *left = reader->left, *above = reader->above;
    Stream *stream = &reader->stream;
    Contexts contexts = contexts_from(stream, RESIDUAL_ROWS);
    int shape = shape_class(leaf->width, leaf->height);
    add_context(&contexts, SHAPES * plane + shape, MOST_PLANES * SHAPES);
    add_context(&contexts, plane_class(leaf, plane), PREDICTION_CLASSES);
    add_context(&contexts, parameters->coarseness, COARSENESSES);
    add_context(&contexts, left->energies[plane], ENERGY_CLASSES);
    add_context(&contexts, above->energies[plane], ENERGY_CLASSES);
    add_context(&contexts, leaf->energies[0], 24); /* 0 until they are read, as is the slope */
    add_context(&contexts, leaf->energies[1], 12);
    add_context(&contexts, plane ? TRANSFORMS + left->slopes[plane] : left->transform, CHOICES);
    add_context(&contexts, plane ? TRANSFORMS + above->slopes[plane] : above->transform, CHOICES);
    add_context(&contexts, leaf->slopes[1], BORDER_SLOPE + 1);
    add_context(&contexts, (parameters->kinds >> SEEDED) & 1, 2);
    add_context(&contexts, parameters->habits, HABITS);
    observe(stream, &contexts);
    if (plane && (leaf->energies[0] || leaf->is_coloured)) {
        leaf->slopes[plane] = (uint8_t)read_slope(stream, plane - 1);
    }
    if (!decide(stream, HAS_LEVELS + 3 * (leaf->is_coloured ? SEEDED : leaf->kind) + plane)) {
        return;
    }
    if (plane == 0) {
        int decision = TRANSFORM + TRANSFORMS * (leaf->kind != DIRECTIONAL);
        leaf->transform = (uint8_t)read_unary(stream, decision, TRANSFORMS - 1);
    }
    int around = (left->energies[plane] + above->energies[plane] + 1) / 2;
    read_levels(stream, &reader->nearby, reader->tree, leaf, plane, around);
}

#endif
