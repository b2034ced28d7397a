/* The causal fill of a removed leaf: its border diffused inward, then bent by its seeds. */
#ifndef LACUNA_FORMAT_TREE_SEEDED_FILL_H
#define LACUNA_FORMAT_TREE_SEEDED_FILL_H

#include "format/tree/canvas.h"

/* Each row of `out` is the one before it, blurred; the first follows `border`. */
static void diffuse_from(const int32_t *border, int width, int height, Square out) {
    int32_t line[ROOT + 2 * MOST_LANES] = {0};
    for (int y = 0; y < height; y++) {
        const int32_t *before = y ? out[y - 1] : border;
        for (int x = 0; x < width; x += LANES) {
            v_store(&line[1 + x], v_load(&before[x]));
        }
        line[0] = before[0];
        line[width + 1] = before[width - 1];
        for (int x = 0; x < width; x += LANES) {
            Vector ends = v_add(v_load(&line[x]), v_load(&line[x + 2]));
            Vector middle = v_load(&line[x + 1]);
            v_store(&out[y][x], v_round_shift(v_add_times(v_add(middle, middle), ends, 3), 3));
        }
    }
}

/* What a seed adds at its place. */
static int32_t rise_of_seed(const Canvas *canvas, int plane, int number) {
    const Leaf *leaf = canvas->leaf;
    int32_t share = lacuna_seed_steps[number][floor_log2(leaf->width * leaf->height)];
    int64_t step = max64((scaled_step(canvas, plane, 0) * share) >> (SCALE_BITS + 8), 1);
    return within(leaf->seeds[plane][number] * step, VALUE_LIMIT);
}

static void predict_seeded(Canvas *canvas, int plane, Square out) {
    enum { BEND_BITS = 10 };
    const int32_t *above = &canvas->borders[plane][ABOVE][ORIGIN];
    const int32_t *ramps = lacuna_bends[0], *arches = lacuna_bends[1];
    int width = canvas->leaf->width, height = canvas->leaf->height;
    diffuse_from(&canvas->borders[plane][BESIDE][ORIGIN], height, width, canvas->scratch[0]);
    transpose(canvas->scratch[0], out, width, height);
    diffuse_from(above, width, height, canvas->scratch[0]);
    int32_t corner = rise_of_seed(canvas, plane, 0), below = rise_of_seed(canvas, plane, 1);
    int32_t right = rise_of_seed(canvas, plane, 2), centre = rise_of_seed(canvas, plane, 3);
    for (int y = 0; y < height; y++) {
        int32_t ramp = (corner * ramps[height + y] + right * arches[height + y]) >> BEND_BITS;
        int32_t arch = (below * ramps[height + y] + centre * arches[height + y]) >> BEND_BITS;
        for (int x = 0; x < width; x += LANES) {
            Vector side = v_load(&out[y][x]), top = v_load(&canvas->scratch[0][y][x]);
            Vector toward_top = v_sub(top, v_splat(above[-1]));
            if (canvas->leaf->mode == LEVELLING) {
                toward_top =
                    v_shift(v_mul(v_sub(top, side), v_load(&lacuna_shares_above[y][x])), 8);
            }
            Vector bend = v_mul(v_load(&ramps[width + x]), v_splat(ramp));
            bend = v_shift(v_add_times(bend, v_load(&arches[width + x]), arch), BEND_BITS);
            v_store(&out[y][x], v_add(v_add(side, toward_top), bend));
        }
    }
}

#endif
