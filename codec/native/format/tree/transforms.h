/* The way back from coefficients to pixels.
 *
 * The format takes these products in 64 bits. Here one factor is split at `BASIS_BITS`: the high
 * part's products may wrap, as the result does, and the low part's sums stay below 2^31.
 */
#ifndef LACUNA_FORMAT_TREE_TRANSFORMS_H
#define LACUNA_FORMAT_TREE_TRANSFORMS_H

#include "format/tree/canvas.h"

enum { BASIS_BITS = 14, BASIS_ONE = 1 << BASIS_BITS };
enum { COSINE, SINE, IDENTITY };

/* Adds up each row's waves in `rows`. Returns a bit for each row that has any; only those are set.
 */
static uint64_t spread_rows(const Canvas *canvas, int plane, const Coefficient *coefficients,
                            Square rows) {
    enum { COEFFICIENT_LIMIT = 1 << 27 };
    static const int along_rows[TRANSFORMS] = {COSINE, SINE, SINE, COSINE, IDENTITY};
    const Leaf *leaf = canvas->leaf;
    int width = leaf->width, transform = transform_of(canvas->tree, leaf, plane);
    int band_u = transform == NO_TRANSFORM ? 0 : ROOT / width;
    int band_v = transform == NO_TRANSFORM ? 0 : ROOT / leaf->height;
    uint64_t touched = 0;
    for (int i = 0; i < leaf->coefficient_counts[plane]; i++) {
        int32_t steps = coefficients[i].steps, u = coefficients[i].u, v = coefficients[i].v;
        int64_t size =
            (abs32(steps) * scaled_step(canvas, plane, u * band_u + v * band_v)) >> SCALE_BITS;
        int32_t value = within(steps > 0 ? size : -size, COEFFICIENT_LIMIT);
        const int32_t *waves = lacuna_bases[along_rows[transform]][width + u];
        Vector kept = v_splat(-(int32_t)((touched >> v) & 1));
        for (int x = 0; x < width; x += LANES) {
            Vector wave = v_load(&waves[x]);
            Vector low = v_round_shift(v_mul(wave, v_splat(value & (BASIS_ONE - 1))), BASIS_BITS);
            Vector sum = v_add(v_and(v_load(&rows[v][x]), kept), low);
            v_store(&rows[v][x], v_add_times(sum, wave, value >> BASIS_BITS));
        }
        touched |= UINT64_C(1) << v;
    }
    return touched;
}

static void restore_residual(Canvas *canvas, int plane, const Coefficient *coefficients,
                             Square out) {
    static const int along_columns[TRANSFORMS] = {COSINE, SINE, COSINE, SINE, IDENTITY};
    int height = canvas->leaf->height,
        basis = along_columns[transform_of(canvas->tree, canvas->leaf, plane)];
    uint64_t touched = spread_rows(canvas, plane, coefficients, canvas->scratch[0]);
    for (int x = 0; x < canvas->leaf->width; x += LANES) {
        Vector highs[ROOT], lows[ROOT];
        const int32_t *waves[ROOT];
        int count = 0;
        for (int v = 0; v < ROOT && touched >> v; v++) {
            Vector row = v_load(&canvas->scratch[0][v][x]);
            highs[count] = v_round_shift(v_shift(row, BASIS_BITS - 1), 1);
            lows[count] = v_add_times(row, highs[count], -BASIS_ONE);
            waves[count] = lacuna_bases[basis][height + v];
            count += (int)((touched >> v) & 1);
        }
        for (int y = 0; y < height; y += CELL) {
            Vector high[CELL], low[CELL];
            UNROLLED for (int row = 0; row < CELL; row++) { high[row] = low[row] = v_splat(0); }
            for (int i = 0; i < count; i++) {
                UNROLLED for (int row = 0; row < CELL; row++) {
                    high[row] = v_add_times(high[row], highs[i], waves[i][y + row]);
                    low[row] = v_add_times(low[row], lows[i], waves[i][y + row]);
                }
            }
            UNROLLED for (int row = 0; row < CELL; row++) {
                v_store(&out[y + row][x], v_add(high[row], v_round_shift(low[row], BASIS_BITS)));
            }
        }
    }
}

#endif
