/* The syntax of one plane's levels: low frequencies first, up to one that says it is last. */
#ifndef LACUNA_FORMAT_TREE_LEVEL_SYNTAX_H
#define LACUNA_FORMAT_TREE_LEVEL_SYNTAX_H

#include "format/tree/sign_syntax.h"

enum { TRELLIS_STATES = 8 };

/* The size of the levels just outside the five closest. */
INLINED int ring_around(const uint8_t *here) {
    enum { DOWN = NEARBY_SIDE };
    int ahead = here[1 - DOWN] + here[DOWN - 1] + here[1 - 2 * DOWN] + here[DOWN - 2];
    int behind = here[-DOWN - 2] + here[-2 * DOWN - 1] + here[-2 * DOWN - 2];
    return ahead + behind + here[-3] + here[-3 * DOWN];
}

INLINED int cross_around(const uint8_t *here) {
    return here[-1] + here[1] + here[-NEARBY_SIDE] + here[NEARBY_SIDE];
}

INLINED void add_own_neighbours(Contexts *contexts, const uint8_t *here) {
    int left = here[-1], up = here[-NEARBY_SIDE], up_left = here[-NEARBY_SIDE - 1];
    int second_left = here[-2], second_up = here[-2 * NEARBY_SIDE];
    add_context(contexts, order_of(left), 8);
    add_context(contexts, order_of(up), 8);
    add_context(contexts, order_of(up_left), 6);
    add_context(contexts, order_of(second_left), 6);
    add_context(contexts, order_of(second_up), 6);
    add_context(contexts, order_of(2 * (left + up) + up_left + second_left + second_up), 24);
    add_context(contexts, order_of(ring_around(here)), 20);
}

INLINED void add_earlier_planes(Contexts *contexts, const Nearby *nearby, int plane, int at) {
    const uint8_t *luma = &nearby->sizes[0][at], *chroma = &nearby->sizes[1][at];
    add_context(contexts, plane > 0 ? order_of(*luma) : 0, 8);
    add_context(contexts, plane > 0 ? order_of(cross_around(luma)) : 0, 16);
    add_context(contexts, plane > 1 ? order_of(2 * *chroma + cross_around(chroma)) : 0, 12);
}

/* From 1 to a little over 2^21. */
static int32_t read_size(Stream *stream, int first_decision) {
    enum { UNARY_WIDTH = 10, LONGEST_ESCAPE = 20 };
    int32_t size = 1 + read_unary(stream, first_decision, UNARY_LIMIT);
    if (size > UNARY_LIMIT) {
        int width = 2 + read_unary(stream, ESCAPE_WIDTH, UNARY_WIDTH - 2);
        if (width == UNARY_WIDTH) {
            width = min32(width + read_exp_golomb(&stream->coder, 3), LONGEST_ESCAPE);
        }
        size += (1 << width) + read_raw(&stream->coder, width) - 4;
    }
    return size;
}

/* Adds the plane's coefficients to the tree, which has room. `around` is its neighbours' energy. */
static void read_levels(Stream *stream, Nearby *nearby, Tree *tree, Leaf *leaf, int plane,
                        int around) {
    /* In an even state, level k stands for 2k steps; in an odd one, for 2k - 1. */
    static const uint8_t next_state[TRELLIS_STATES][2] = {{0, 2}, {5, 7}, {1, 3}, {6, 4},
                                                          {2, 0}, {4, 6}, {3, 1}, {7, 5}};
    int width = leaf->width, height = leaf->height, area = width * height, chroma = plane > 0;
    int width_bits = floor_log2(width), height_bits = floor_log2(height);
    const uint16_t *scan = &lacuna_scans[(height - CELL) * ALL_SIDES + height * (width - CELL)];
    int others = plane ? max32(nearby->lengths[0], nearby->lengths[plane - 1]) : 0;
    Contexts of_plane = contexts_from(stream, LEVEL_ROWS);
    add_context(&of_plane, SHAPES * plane + shape_class(width, height), MOST_PLANES * SHAPES);
    add_context(&of_plane, plane_class(leaf, plane), PREDICTION_CLASSES);
    add_context(&of_plane, transform_of(tree, leaf, plane), TRANSFORMS);
    add_context(&of_plane, tree->parameters.coarseness, COARSENESSES);
    add_context(&of_plane, around, 24);
    bool guesses_signs = tree->parameters.guesses_signs;
    Echoes echoes = start_echoes(stream, leaf, plane);
    int state = 0, zero_run = 0, i = 0;
    int64_t summed = 0;
    for (bool is_last = false; i < area && !is_last; i++) {
        int u = scan[i] % ROOT, v = scan[i] / ROOT, at = nearby_place(u, v);
        Contexts contexts = of_plane;
        add_context(&contexts, 10 * lacuna_places[v] + lacuna_places[u], 100);
        add_context(&contexts, 8 * ((8 * v) >> height_bits) + ((8 * u) >> width_bits), 64);
        add_context(&contexts, state, TRELLIS_STATES);
        add_own_neighbours(&contexts, &nearby->sizes[plane][at]);
        add_context(&contexts, order_of(zero_run), 14);
        add_context(&contexts, order_of((int32_t)min64(8 * summed, INT32_MAX) / (i + 2)), 16);
        add_earlier_planes(&contexts, nearby, plane, at);
        add_context(&contexts, order_of(max32(others - i, 0)), 16);
        add_context(&contexts, tree->parameters.habits, HABITS);
        observe(stream, &contexts);
        int32_t size = 0;
        if (decide(stream, IS_NONZERO + 2 * chroma + (state & 1))) {
            size = read_size(stream, IS_LARGER + UNARY_LIMIT * chroma);
            int32_t steps = 2 * size - (state & 1);
            nearby->sizes[plane][at] = (uint8_t)min32(guesses_signs ? steps : size, NEARBY_LIMIT);
            bool is_negative = !guesses_signs && read_plain_sign(stream, nearby, plane, at);
            is_last = decide(stream, IS_LAST + 3 * chroma + min32(size - 1, 2));
            if (guesses_signs) {
                is_negative = read_guessed_sign(stream, nearby, &echoes, plane, u, v);
            }
            nearby->is_negative[plane][at] = is_negative;
            tree->coefficients[tree->coefficient_count++] =
                (Coefficient){is_negative ? -steps : steps, (uint8_t)u, (uint8_t)v};
            leaf->coefficient_counts[plane]++;
        }
        summed += size;
        zero_run = size ? 0 : zero_run + 1;
        state = next_state[state][size & 1];
    }
    nearby->lengths[plane] = i;
    leaf->energies[plane] = (uint8_t)max32(order_of((64 * summed) >> floor_log2(area)), 1);
}

/* Blanks what the leaf's `coefficients` left in `nearby`. */
static void forget_levels(Nearby *nearby, const Leaf *leaf, const Coefficient *coefficients) {
    for (int plane = 0; plane < MOST_PLANES; plane++) {
        for (int i = 0; i < leaf->coefficient_counts[plane]; i++, coefficients++) {
            nearby->sizes[plane][nearby_place(coefficients->u, coefficients->v)] = 0;
        }
        nearby->lengths[plane] = 0;
    }
}

#endif
