/* Learned inpainting of a leaf: a network fuses its matches with what lies around it.
 *
 * The network sees every leaf as 8 by 8 cells, in units of the local contrast. What it adds to the
 * matches is spread back over the pixels.
 */
#ifndef LACUNA_FORMAT_TREE_FUSION_H
#define LACUNA_FORMAT_TREE_FUSION_H

#include "format/tree/patches.h"
#include "format/tree/perceptron.h"

enum {
    FUSION_ONE = 256, /* an activation of one */
    CELLS_BEFORE = 3, /* of a side's surroundings, before the leaf starts */
    CELLS_ALONG = 18, /* and in all */
    SIDE_BANDS = 5,
    SIDE_CELLS = CELLS_ALONG * SIDE_BANDS,
    /* After the two sides come the mean of all matches, how the best two differ, and facts. */
    ALL_MATCHES = 2 * SIDE_CELLS,
    BEST_TWO = ALL_MATCHES + GRID * GRID,
    FIRST_FUSION_FACT = BEST_TWO + GRID * GRID,
};

/* The mean of each cell that the leaf has. */
static void sample_prediction(const Leaf *leaf, Square prediction, int32_t *cells) {
    int across = max32(floor_log2(leaf->width) - 3, 0);
    int down = max32(floor_log2(leaf->height) - 3, 0);
    for (int row = 0; row < min32(leaf->height, GRID); row++) {
        int32_t line[ROOT];
        for (int x = 0; x < leaf->width; x += LANES) {
            Vector sum = v_splat(0);
            for (int y = row << down; y < (row + 1) << down; y++) {
                sum = v_add(sum, v_load(&prediction[y][x]));
            }
            v_store(&line[x], sum);
        }
        for (int column = 0; column < min32(leaf->width, GRID); column++) {
            int64_t total = sum_of(&line[column << across], 1 << across);
            cells[GRID * row + column] = (int32_t)(total >> (across + down));
        }
    }
}

/* The mean of each cell on one side of the leaf. Returns how many along it are decoded; those
 * beyond repeat the last. */
static int sample_side(const Canvas *canvas, int plane, int side, int32_t cells[SIDE_CELLS]) {
    static const int band_halves[SIDE_BANDS] = {1, 1, 2, 2, 4}; /* thickness, in half cells */
    const Leaf *leaf = canvas->leaf;
    bool is_above = side == ABOVE;
    int start = is_above ? leaf->x : leaf->y, edge = is_above ? leaf->y : leaf->x;
    int length = is_above ? leaf->width : leaf->height,
        depth = is_above ? leaf->height : leaf->width;
    int along_bits = max32(floor_log2(length) - 3, 0), count = min32(length, GRID);
    for (; count < CELLS_ALONG - CELLS_BEFORE; count++) {
        int last = start + ((count + 1) << along_bits) - 1;
        if (!is_decoded(canvas, is_above ? edge - 1 : last, is_above ? last : edge - 1)) {
            break;
        }
    }
    const int32_t *pixels = plane_row(&canvas->planes, plane, 0);
    ptrdiff_t stride = canvas->planes.stride;
    int first = start - (CELLS_BEFORE << along_bits), total = (CELLS_BEFORE + count) << along_bits;
    int outside = max32(-first, 0); /* pixels before the tile's first, which repeat that one */
    for (int band = 0; band < SIDE_BANDS; band++, cells += CELLS_ALONG) {
        int thickness = max32(band_halves[band] * max32(depth, GRID) / (2 * GRID), 1);
        int32_t line[CELLS_ALONG * ROOT / GRID + MOST_LANES]; /* summed across the band */
        for (int i = outside; i < total; i += is_above ? LANES : 1) {
            Vector sums = v_splat(0);
            int32_t sum = 0;
            for (int across = edge - thickness; across < edge; across++) {
                if (is_above) {
                    sums = v_add(sums, v_load(&pixels[max32(across, 0) * stride + first + i]));
                } else {
                    sum += pixels[(first + i) * stride + max32(across, 0)];
                }
            }
            if (is_above) {
                v_store(&line[i], sums);
            } else {
                line[i] = sum;
            }
        }
        for (int i = 0; i < outside; i++) {
            line[i] = line[outside];
        }
        int bits = along_bits + floor_log2(thickness);
        for (int cell = 0; cell < CELLS_ALONG; cell++) {
            int known = min32(cell, CELLS_BEFORE + count - 1);
            cells[cell] = (int32_t)(sum_of(&line[known << along_bits], 1 << along_bits) >> bits);
        }
        edge -= thickness;
    }
    return count;
}

/* About the mean difference of a match's rim from the leaf's. */
static int mismatch_of(const Canvas *canvas, int rank, int64_t gain) {
    int64_t summed = canvas->matches[min32(rank, canvas->match_count - 1)] >> PLACE_BITS;
    int64_t mean = ((summed * gain) >> 16) / (canvas->leaf->width + canvas->leaf->height);
    return (int)min64(mean, 4 * FUSION_ONE);
}

/* Takes the border's mean from the cells, which then stay below 2^23. Returns their summed size. */
static int64_t centre_cells(const Leaf *leaf, int32_t cells[FIRST_FUSION_FACT]) {
    int64_t border =
        sum_of(&cells[CELLS_BEFORE], CELL) + sum_of(&cells[SIDE_CELLS + CELLS_BEFORE], CELL);
    int32_t mean = (int32_t)(border >> 3);
    for (int i = 0; i < ALL_MATCHES; i++) {
        cells[i] -= mean;
    }
    for (int i = 0; i < GRID * GRID; i++) {
        int is_inside = (i % GRID < leaf->width) & (i / GRID < leaf->height);
        cells[BEST_TWO + i] -= cells[ALL_MATCHES + i];
        cells[ALL_MATCHES + i] -= mean * is_inside;
    }
    int64_t spread = 0;
    for (int i = 0; i < FIRST_FUSION_FACT; i++) {
        spread += abs32(cells[i]);
    }
    return spread;
}

/* Shows the network the leaf, and leaves the mean of its matches in `out`. Returns the contrast,
 * which is the unit of the inputs and outputs. */
static int64_t load_inputs(const Canvas *canvas, int plane, Square out, int16_t *inputs) {
    enum { INPUT_LIMIT = 4095 };
    const Leaf *leaf = canvas->leaf;
    int32_t cells[FIRST_FUSION_FACT] = {0};
    predict_matched(canvas, plane, 0, 2, out);
    sample_prediction(leaf, out, &cells[BEST_TWO]);
    predict_matched(canvas, plane, 0, MATCHES, out);
    sample_prediction(leaf, out, &cells[ALL_MATCHES]);
    int above = sample_side(canvas, plane, ABOVE, cells);
    int beside = sample_side(canvas, plane, BESIDE, &cells[SIDE_CELLS]);
    int64_t step = scaled_step(canvas, plane, 0) >> SCALE_BITS;
    int64_t contrast = (centre_cells(leaf, cells) >> 8) + step / 2 + 1;
    int64_t gain = ((int64_t)FUSION_ONE << 24) / contrast;
    for (int i = 0; i < FIRST_FUSION_FACT; i++) {
        /* No cell is over 256 times the contrast, so this is within 2^16. */
        int32_t input = (int32_t)round_shift(cells[i] * gain, 24);
        inputs[i] = (int16_t)clamp32(input, -INPUT_LIMIT, INPUT_LIMIT);
    }
    const int facts[FUSION_INPUTS - FIRST_FUSION_FACT] = {
        FUSION_ONE * (floor_log2(leaf->width) - 3),
        FUSION_ONE * (floor_log2(leaf->height) - 3),
        2 * FUSION_ONE * (leaf->width < GRID),
        2 * FUSION_ONE * (leaf->height < GRID),
        32 * (above - GRID),
        32 * (beside - GRID),
        FUSION_ONE * (plane > 0),
        FUSION_ONE * (plane > 1),
        (int)((step * gain) >> 24),
        mismatch_of(canvas, 0, gain),
        mismatch_of(canvas, 3, gain),
        mismatch_of(canvas, MATCHES - 1, gain),
    };
    for (int i = 0; i < LENGTH(facts); i++) {
        inputs[FIRST_FUSION_FACT + i] = (int16_t)facts[i];
    }
    return contrast;
}

/* Adds to `out` the smoothest surface through the cells' `changes`. */
static void add_spread(const Leaf *leaf, const int32_t changes[GRID * GRID], Square out) {
    enum { SPREAD_BITS = 10 };
    for (int x = 0; x < leaf->width; x += LANES) {
        Vector rows[GRID];
        UNROLLED for (int row = 0; row < GRID; row++) {
            Vector sum = v_splat(0);
            UNROLLED for (int column = 0; column < GRID; column++) {
                Vector shares = v_load(&lacuna_spreads[column][leaf->width + x]);
                sum = v_add_times(sum, shares, changes[GRID * row + column]);
            }
            rows[row] = v_round_shift(sum, SPREAD_BITS);
        }
        for (int y = 0; y < leaf->height; y++) {
            Vector sum = v_splat(0);
            UNROLLED for (int row = 0; row < GRID; row++) {
                sum = v_add_times(sum, rows[row], lacuna_spreads[row][leaf->height + y]);
            }
            v_store(&out[y][x], v_add(v_load(&out[y][x]), v_round_shift(sum, SPREAD_BITS)));
        }
    }
}

/* Fills the predictions. */
static void predict_fused(Canvas *canvas) {
    for (int plane = 0; plane < predicted_planes(canvas); plane++) {
        _Alignas(ALIGNMENT) int16_t values[FIRST_OUTPUT + FUSION_OUTPUTS];
        int64_t contrast = load_inputs(canvas, plane, canvas->predictions[plane], values);
        run_perceptron(&lacuna_fusion_1, values);
        int32_t changes[GRID * GRID];
        for (int cell = 0; cell < GRID * GRID; cell++) {
            changes[cell] = within((values[FIRST_OUTPUT + cell] * contrast) >> 8, VALUE_LIMIT / 2);
        }
        add_spread(canvas->leaf, changes, canvas->predictions[plane]);
    }
}

#endif
