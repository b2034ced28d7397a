/* Intra prediction by direction: a leaf's border, carried across it. */
#ifndef LACUNA_FORMAT_TREE_DIRECTIONS_H
#define LACUNA_FORMAT_TREE_DIRECTIONS_H

#include "format/tree/canvas.h"

enum { LONG_SIDE = 32 }; /* a quick fade along a side this long would draw a line */

static void predict_smooth(const Canvas *canvas, int plane, Square out) {
    static const int32_t counting[MOST_LANES] = {1, 2,  3,  4,  5,  6,  7,  8,
                                                 9, 10, 11, 12, 13, 14, 15, 16};
    const int32_t *above = &canvas->borders[plane][ABOVE][ORIGIN];
    const int32_t *beside = &canvas->borders[plane][BESIDE][ORIGIN];
    int width = canvas->leaf->width, height = canvas->leaf->height;
    int width_bits = floor_log2(width), height_bits = floor_log2(height);
    bool is_planar = canvas->leaf->mode == PLANAR;
    const int32_t *fades = fades_for(width, height);
    int64_t total = is_planar ? 0 : sum_of(above, width) + sum_of(beside, height);
    Vector mean = v_splat((int32_t)floor_divide(total, width + height));
    for (int x = 0; x < width; x += LANES) {
        Vector top = v_load(&above[x]), fade = v_load(&fades[x]);
        Vector ramp = v_add(v_load(counting), v_splat(x));
        for (int y = 0; y < height; y++) {
            Vector row = mean, side = v_splat(beside[y]);
            if (is_planar) {
                Vector down = v_add_times(v_splat(beside[height] * (y + 1)), top, height - 1 - y);
                Vector across = v_shift(v_mul(ramp, v_splat(above[width] - beside[y])), width_bits);
                row = v_shift(v_add(v_add(v_shift(down, height_bits), across), side), 1);
            }
            Vector pull = v_add_times(v_mul(v_sub(side, row), fade), v_sub(top, row), fades[y]);
            v_store(&out[y][x], v_add(row, v_shift(pull, 6)));
        }
    }
}

/* Draws the first columns toward the `other` border. */
static void fade_to_other_border(const int32_t *other, int width, int height, int slant,
                                 Square out) {
    if (slant == 0 && height < LONG_SIDE) {
        const int32_t *fades = fades_for(width, height);
        for (int x = 0; x < width && fades[x]; x += LANES) {
            for (int y = 0; y < height; y++) {
                Vector pull = v_mul(v_load(&fades[x]), v_splat(other[y] - other[-1]));
                v_store(&out[y][x], v_add(v_load(&out[y][x]), v_shift(pull, 6)));
            }
        }
    } else if (slant > 0) {
        int inverse = 16384 / slant;
        int reach = min32(2, floor_log2(height) - floor_log2(3 * inverse - 2) + 8);
        int columns = reach >= (height >= LONG_SIDE ? 2 : 0) ? min32(3 << reach, width) : 0;
        for (int x = 0; x < columns; x++) {
            int start = ((x + 1) * inverse + 256) >> 9;
            for (int y = 0; y < height; y++) {
                int32_t meets = other[min32(start + y, width + height)];
                out[y][x] += ((meets - out[y][x]) * lacuna_fades[reach][x]) >> 6;
            }
        }
    }
}

/* Carries `border` down the rows of `out`, `turn` modes away from straight. */
static void carry(int32_t *border, const int32_t *other, int width, int height, int turn,
                  Square out) {
    /* Thirty-seconds of a pixel sideways for each pixel forward, by the distance from an axis. */
    static const int slants[] = {0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32};
    /* By the leaf's mean log side: further than this from an axis, the border is smoothed. */
    static const int sharp_up_to[] = {0, 0, 24, 14, 2, 0, 0};
    int slant = turn >= 0 ? slants[turn] : -slants[-turn];
    int inverse = 16384 / max32(abs32(slant), 1);
    /* The border runs on past the corner with the pixels that the direction meets. */
    for (int i = 1; i < 2 - min32((height * slant) >> 5, 0); i++) {
        int meets = slant < 0 ? min32((i * inverse + 256) >> 9, height) : 0;
        border[-1 - i] = other[meets - 1];
    }
    bool is_smoothed = abs32(turn) > sharp_up_to[floor_log2(width * height) >> 1];
    for (int y = 0; y < height; y++) {
        const int32_t *source = &border[(((y + 1) * slant) >> 5) - 1];
        const int32_t *taps = lacuna_taps[is_smoothed][((y + 1) * slant) & 31];
        for (int x = 0; x < width; x += LANES) {
            Vector row = v_splat(32);
            UNROLLED for (int tap = 0; tap < 4; tap++) {
                row = v_add_times(row, v_load(&source[x + tap]), taps[tap]);
            }
            v_store(&out[y][x], v_shift(row, 6));
        }
    }
    fade_to_other_border(other, width, height, slant, out);
}

/* Uses the first scratch square. */
static void predict_directional(Canvas *canvas, int plane, Square out) {
    const Leaf *leaf = canvas->leaf;
    int32_t *above = &canvas->borders[plane][ABOVE][ORIGIN];
    int32_t *beside = &canvas->borders[plane][BESIDE][ORIGIN];
    if (leaf->mode < FIRST_ANGLE) {
        predict_smooth(canvas, plane, out);
    } else if (leaf->mode >= DIAGONAL) {
        carry(above, beside, leaf->width, leaf->height, leaf->mode - VERTICAL, out);
    } else {
        carry(beside, above, leaf->height, leaf->width, HORIZONTAL - leaf->mode,
              canvas->scratch[0]);
        transpose(canvas->scratch[0], out, leaf->width, leaf->height);
    }
}

#endif
