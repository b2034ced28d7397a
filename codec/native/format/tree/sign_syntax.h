/* The syntax of a level's sign, and the leaf's levels so far as contexts see them. */
#ifndef LACUNA_FORMAT_TREE_SIGN_SYNTAX_H
#define LACUNA_FORMAT_TREE_SIGN_SYNTAX_H

#include "bitstream/network.h"
#include "format/tree/layout.h"

enum { NEARBY_PAD = 4, NEARBY_SIDE = ROOT + 2 * NEARBY_PAD, NEARBY_LIMIT = 63 };
enum { LAGS = 7, ECHOES = LAGS + 2, ECHO_CAP = 4 };

/* All sizes are 0 between leaves. */
typedef struct {
    uint8_t sizes[MOST_PLANES][NEARBY_SIDE * NEARBY_SIDE];
    bool is_negative[MOST_PLANES][NEARBY_SIDE * NEARBY_SIDE];
    int lengths[MOST_PLANES]; /* how many levels each plane has, zeros included */
} Nearby;

INLINED int nearby_place(int u, int v) { return (v + NEARBY_PAD) * NEARBY_SIDE + u + NEARBY_PAD; }

/* A chroma sign is coded against the sign in an earlier plane, where that has a level. */
static bool read_plain_sign(Stream *stream, const Nearby *nearby, int plane, int at) {
    int guide = plane > 1 && nearby->sizes[1][at], size = nearby->sizes[guide][at];
    if (plane == 0 || size == 0) {
        return read_bit(&stream->coder, EVEN);
    }
    int decision = SIGN_DIFFERS + 4 * (plane - 1 + guide) + min32(size, 4) - 1;
    return decide(stream, decision) != nearby->is_negative[guide][at];
}

/* What a plane's levels so far say of the signs to come. */
typedef struct {
    Contexts of_plane;
    int slope;
    int32_t products[ECHOES]; /* of each level with those that its sign was guessed from */
    int32_t power;            /* and with itself */
} Echoes;

static Echoes start_echoes(const Stream *stream, const Leaf *leaf, int plane) {
    Echoes echoes = {
        contexts_from(stream, SIGN_ROWS), leaf->slopes[plane], {-1, -1, 0, 0, 0, -2, -2, 1, 1}, 16};
    add_context(&echoes.of_plane, TRANSFORMS * plane + leaf->transform, MOST_PLANES * TRANSFORMS);
    add_context(&echoes.of_plane, plane_class(leaf, plane), PREDICTION_CLASSES);
    add_context(&echoes.of_plane, shape_class(leaf->width, leaf->height), SHAPES);
    return echoes;
}

INLINED int capped_level(const Nearby *nearby, int plane, int at) {
    return min32(nearby->sizes[plane][at], ECHO_CAP) * (1 - 2 * nearby->is_negative[plane][at]);
}

/* Whether the level at `u` and `v`, whose size is in `nearby`, is negative. */
static bool read_guessed_sign(Stream *stream, const Nearby *nearby, Echoes *echoes, int plane,
                              int u, int v) {
    enum { DOWN = NEARBY_SIDE };
    static const int lags[LAGS] = {1, DOWN, DOWN + 1, DOWN - 1, 1 - DOWN, 2, 2 * DOWN};
    int at = nearby_place(u, v), size = nearby->sizes[plane][at], seen[ECHOES];
    int32_t lean = 0, around = 0;
    UNROLLED for (int i = 0; i < ECHOES; i++) {
        seen[i] = i < LAGS           ? capped_level(nearby, plane, at - lags[i])
                  : i - LAGS < plane ? capped_level(nearby, i - LAGS, at)
                                     : 0;
        lean += seen[i] * echoes->products[i];
        around += abs32(seen[i]);
    }
    int guess = lean < 0 ? -1 : 1;
    Contexts contexts = echoes->of_plane;
    add_context(&contexts, 4 * min32(v, 3) + min32(u, 3), 16);
    add_context(&contexts, echoes->slope, BORDER_SLOPE + 1);
    add_context(&contexts, order_of(size - 1), 10);
    add_context(&contexts, order_of(32 * abs32(lean) / echoes->power), 20);
    add_context(&contexts, order_of(around), 16);
    UNROLLED for (int i = 0; i < ECHOES; i++) {
        add_context(&contexts, ECHO_CAP + guess * seen[i], 2 * ECHO_CAP + 1);
    }
    observe(stream, &contexts);
    int sign = guess * (1 - 2 * decide(stream, DIFFERS_FROM_GUESS + plane));
    int level = sign * min32(size, ECHO_CAP);
    UNROLLED for (int i = 0; i < ECHOES; i++) { echoes->products[i] += level * seen[i]; }
    echoes->power += level * level;
    return sign < 0;
}

#endif
